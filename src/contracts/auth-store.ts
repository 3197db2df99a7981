/** `kind`, `id` and `owner` are printable ASCII without spaces, of at most 32, 128 and 128 characters. */
export interface StoreRecord {
  readonly kind: string;
  readonly id: string;
  /** What `list` finds it by. It never changes while the record lives. */
  readonly owner: string | null;
  readonly data: string;
  /** Milliseconds since 1970. From then on the record does not exist. */
  readonly expiresAt: number;
}

export interface StoreCounter {
  readonly count: number;
  readonly expiresAt: number;
}

/**
 * Where our own records live. Each method is atomic across all instances of the app, and throws
 * when it cannot tell: `null` and `false` are answers, never a way to report an outage.
 */
export abstract class AuthStore {
  abstract get(kind: string, id: string): Promise<StoreRecord | null>;
  abstract list(kind: string, owner: string): Promise<StoreRecord[]>;
  /** `false` if that record exists. */
  abstract create(record: StoreRecord): Promise<boolean>;
  /** Creates or overwrites. */
  abstract put(record: StoreRecord): Promise<void>;
  /** Writes only if the record exists and still holds `expectedData`. */
  abstract replace(record: StoreRecord, expectedData: string): Promise<boolean>;
  /** `true` for the one caller that removed it. */
  abstract delete(kind: string, id: string): Promise<boolean>;
  /** Adds one. A counter that does not exist starts at 1 and lives for `window` milliseconds. */
  abstract increment(key: string, window: number): Promise<StoreCounter>;
  /** Takes one back, if the counter is still the one that ends at `expiresAt`. */
  abstract decrement(key: string, expiresAt: number): Promise<void>;
  /** Called at start-up; a failure stops it. */
  start?(): Promise<void>;
  /** Removes a bounded batch of what has expired, and says how much. Called about once a minute. */
  prune?(): Promise<number>;
}
