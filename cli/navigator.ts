/**
 * Node 20 lacks this global, and without it `pg` loads the whole of `fetch` only to learn where it runs, in each
 * thread. Call it before `pg` is imported, and never from the library, whose globals are the caller's.
 */
export function defineNavigator(): void {
  if (!("navigator" in globalThis)) Object.assign(globalThis, { navigator: { userAgent: "Node.js/20" } });
}
