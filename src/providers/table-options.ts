import type { Duration } from '../support/duration.js';

/** What all our providers take. */
export interface TableOptions {
  /** The column that holds the tenant's id. `false` says that an app with tenants needs none here. */
  tenantColumn?: string | false;
  /** Says that a provider of your own with this `userSource` has the same users. */
  userSource?: string;
  /** How long a query may wait. Default: the module's `timeout`. */
  timeout?: Duration;
  /** Conditions for every look-up, such as `{ active: true }`. */
  scope?: Record<string, unknown>;
  /** Columns to compare in lower case. */
  caseInsensitive?: readonly string[];
  columns?: {
    password?: string;
    rememberToken?: string;
    /** A row with a value here is nobody. Found as `deleted_at` or `deletedAt`; `false` turns that off. */
    deletedAt?: string | false;
    /** Other frameworks' secret columns, such as `confirmation_token`, that should be ordinary properties of a user. */
    keep?: readonly string[];
  };
}
