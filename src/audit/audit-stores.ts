import type { AppDatabase, AuditTableOptions } from '../contracts/app-database.js';
import type { AuditStore } from '../contracts/audit-store.js';
import type { AuthStore } from '../contracts/auth-store.js';
import { extrasOf } from '../contracts/store-extras.js';
import type { Users } from '../providers/users.js';
import { misconfigured } from '../support/errors.js';
import { lazy } from '../support/lazy.js';
import { AuditEntries } from './audit-entries.js';

export interface AuditSettings extends AuditTableOptions {
  /** The option `audit.store`. */
  own?: AuditStore;
  /** For an app whose providers are all its own. */
  defaultDatabase(): Promise<AppDatabase | undefined>;
  /** In milliseconds. */
  retention: number;
}

/** Finds the log: in the app's own store, or else beside the first users table, which may be in another database for each tenant. */
export class AuditStores {
  readonly #opened = new WeakMap<object, () => Promise<AuditEntries>>();

  constructor(
    private readonly settings: AuditSettings,
    /** The default guard's first. */
    private readonly providers: () => Users[],
    private readonly lastingStore?: AuthStore,
  ) {}

  get isPerTenant(): boolean {
    return !this.settings.own && this.#first()?.hasDatabasePerTenant === true;
  }

  /** `undefined` if the current tenant has no database. */
  async current(): Promise<AuditEntries | undefined> {
    const { own } = this.settings;
    if (own) return this.#open(own, async () => (await own.start?.(), own));
    const extras = this.#first()?.extras;
    const database = extras ? (await extras.findTable())?.database : await this.#fallback();
    return database && this.#open(database.key, () => database.openAuditStore(this.settings));
  }

  #open(key: object, openStore: () => Promise<AuditStore>): Promise<AuditEntries> {
    if (!this.#opened.has(key))
      this.#opened.set(
        key,
        lazy(async () => new AuditEntries(await openStore(), this.settings.retention)),
      );
    return this.#opened.get(key)!();
  }

  #first(): Users | undefined {
    return this.providers().find(({ extras }) => extras);
  }

  async #fallback(): Promise<AppDatabase> {
    const database = await this.settings.defaultDatabase();
    if (database) return database;
    for (const store of [this.lastingStore, this.settings.store]) {
      const own = store && (await extrasOf(store).database?.());
      if (own) return own;
    }
    throw misconfigured(
      'audit',
      'needs a TypeORM DataSource, a "store" or "lastingStore" that is a sqlStore() or a mongooseStore(), or an "audit.store" of your own.',
    );
  }
}
