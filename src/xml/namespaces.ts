export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace'
export const XMLNS_NAMESPACE = 'http://www.w3.org/2000/xmlns/'

/**
 * What a prefix means where nothing binds it: in a query, in a split path, and in a feed that forgot to. Vocabularies
 * whose URI changes with their version (PRISM, CAP, OpenSearch) are left out: their prefix as written finds them all.
 */
export const WELL_KNOWN_NAMESPACES: ReadonlyMap<string, string> = new Map([
  ['arxiv', 'http://arxiv.org/schemas/atom'],
  ['atom', 'http://www.w3.org/2005/Atom'],
  ['content', 'http://purl.org/rss/1.0/modules/content/'],
  ['dc', 'http://purl.org/dc/elements/1.1/'],
  ['dcterms', 'http://purl.org/dc/terms/'],
  ['feedburner', 'http://rssnamespace.org/feedburner/ext/1.0'],
  ['foaf', 'http://xmlns.com/foaf/0.1/'],
  ['geo', 'http://www.w3.org/2003/01/geo/wgs84_pos#'],
  ['georss', 'http://www.georss.org/georss'],
  ['itunes', 'http://www.itunes.com/dtds/podcast-1.0.dtd'],
  ['media', 'http://search.yahoo.com/mrss/'],
  ['mml', 'http://www.w3.org/1998/Math/MathML'],
  ['oai', 'http://www.openarchives.org/OAI/2.0/'],
  ['oai_dc', 'http://www.openarchives.org/OAI/2.0/oai_dc/'],
  ['rdf', 'http://www.w3.org/1999/02/22-rdf-syntax-ns#'],
  ['rdfs', 'http://www.w3.org/2000/01/rdf-schema#'],
  ['slash', 'http://purl.org/rss/1.0/modules/slash/'],
  ['svg', 'http://www.w3.org/2000/svg'],
  ['sy', 'http://purl.org/rss/1.0/modules/syndication/'],
  ['thr', 'http://purl.org/syndication/thread/1.0'],
  ['wfw', 'http://wellformedweb.org/CommentAPI/'],
  ['xhtml', 'http://www.w3.org/1999/xhtml'],
  ['xlink', 'http://www.w3.org/1999/xlink'],
  ['xml', XML_NAMESPACE],
  ['xsi', 'http://www.w3.org/2001/XMLSchema-instance'],
  ['yt', 'http://www.youtube.com/xml/schemas/2015'],
])
