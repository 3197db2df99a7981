/** As `NoInfer`, which TypeScript has only since 5.4. Nest 10 began with 5.1. */
export type Uninferred<T> = [T][T extends unknown ? 0 : never];
