/** Runs `create` on first use and keeps its result. A failure is not kept, so the next use tries again. */
export function lazy<T>(create: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined;
  return () =>
    (result ??= create().catch((error: unknown) => {
      result = undefined;
      throw error;
    }));
}
