const FIRST = Symbol();
const LAST = Symbol();

/**
 * Express swaps the prototype of each request and response, after which V8 copies an object's whole
 * layout for every property added to it. Deleting one that is not the last makes it a hash table instead.
 * There is nothing to check at start-up: on an engine that works otherwise, this only gains nothing.
 */
export function makeCheapToExtend(...objects: object[]): void {
  for (const object of objects as Record<symbol, unknown>[]) {
    object[FIRST] = true;
    object[LAST] = true;
    delete object[FIRST];
    delete object[LAST];
  }
}
