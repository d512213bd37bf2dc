// libp2p uses `Promise.withResolvers`, which Node 20 lacks. Import this before anything of libp2p's.
if (!('withResolvers' in Promise)) {
  Object.defineProperty(Promise, 'withResolvers', { value: withResolvers, writable: true, configurable: true })
}

function withResolvers<T>(): PromiseWithResolvers<T> {
  const settlers: Omit<PromiseWithResolvers<T>, 'promise'> = { resolve: () => {}, reject: () => {} }
  const promise = new Promise<T>((resolve, reject) => Object.assign(settlers, { resolve, reject }))
  return { promise, ...settlers }
}
