/** One entry of the audit log. `tenant`, `owner` and `actor` are printable ASCII of at most 64 characters. */
export interface AuditRecord {
  /** Empty in an app without tenants. While a user is being forgotten, some records have one that ends in `.kept`. */
  readonly tenant: string;
  /** Milliseconds since 1970. With `tenant`, it is the record's key. */
  readonly at: number;
  /** Stands for the user whom the entry is about. */
  readonly owner: string | null;
  /** Stands for whoever else did it, such as an admin or an impersonator. */
  readonly actor: string | null;
  /** What happened. */
  readonly data: string;
  /** Who made the request. It goes when the `actor` is forgotten. */
  readonly source: string | null;
}

export interface AuditSelection {
  readonly tenant: string;
  readonly owner?: string;
  readonly actor?: string;
  /** Only records whose `at` is greater. */
  readonly after: number;
  /** Only records whose `at` is less. */
  readonly before?: number;
  readonly limit: number;
}

/** Where the audit log is kept. A method throws when it cannot tell, and gives up by itself rather than wait for ever. */
export interface AuditStore {
  /** `false`, and nothing is written, if the tenant has a record with that `at`. */
  add(record: AuditRecord): Promise<boolean>;
  /** Newest first. */
  list(selection: AuditSelection): Promise<AuditRecord[]>;
  /** Deletes the tenant's records with this `owner`, and empties `actor` and `source` in those with this `actor`. */
  forget(tenant: string, user: string): Promise<void>;
  /** Removes a bounded batch of all tenants' records whose `at` is `upTo` or less, and says how many. */
  prune(upTo: number): Promise<number>;
  /** Called at start-up; a failure stops it. */
  start?(): Promise<void>;
}
