/** Output is written in pieces of about this size: a write for each line would cost more than matching does. */
export const OUTPUT_CHUNK_CHARS = 64 * 1024
/** Room for a few million queries, and well below the longest string that V8 can make. */
export const MAX_QUERY_LIST_BYTES = 256 * 1024 * 1024
/** Every bad line of a query list is named, but only so many get a caret, so that the first stay on the screen. */
export const MAX_CARETS = 20
/** How much of a long query is shown around its fault, so that the caret's line fits an 80-column terminal. */
export const EXCERPT_COLUMNS = 72
/** Progress is redrawn this often, and work that ends sooner shows none. */
export const PROGRESS_INTERVAL_MS = 150
/** The longest delay that Node's timers can wait. */
export const MAX_DURATION_MS = 2 ** 31 - 1
