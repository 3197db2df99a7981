/** `undefined` where the app's transformer cannot take the value. */
export function tried<T>(transform: () => T): T | undefined {
  try {
    return transform();
  } catch {
    return undefined;
  }
}
