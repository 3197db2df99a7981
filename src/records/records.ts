import { FOREVER } from '../support/duration.js';
import { unavailable } from '../support/errors.js';
import { randomToken } from '../support/secrets.js';
import type { AuthStore, StoreRecord } from '../contracts/auth-store.js';
import { deleteAll } from './delete-all.js';

export interface Entry<T> {
  readonly id: string;
  readonly owner: string | null;
  readonly value: T;
  readonly expiresAt: number;
}

export interface ReadEntry<T> extends Entry<T> {
  /** As the store gave it. */
  readonly record?: StoreRecord;
}

/** An `AuthStore` without the counters. */
export type RecordStore = Pick<AuthStore, 'get' | 'list' | 'create' | 'put' | 'replace' | 'delete'>;

/** @internal An entry that nobody owns, and that does not expire. */
export function forever<T>(id: string, value: T): Entry<T> {
  return { id, owner: null, value, expiresAt: Date.now() + FOREVER };
}

const KEY = /^[!-~]{1,128}$/;
const MAX_RETRIES = 100;

/** One kind of record in the auth store, as JSON that carries its format's version. */
export class Records<T extends object> {
  constructor(
    private readonly store: AuthStore,
    private readonly kind: string,
    private readonly version = 1,
  ) {
    if (!/^[\w-]{1,32}$/.test(kind)) throw new TypeError('A kind is 1 to 32 letters, digits, "_" or "-".');
  }

  /** `id` may come from a visitor: what cannot be an id finds nothing. */
  async get(id: string): Promise<Entry<T> | null> {
    const record = isKey(id) ? await this.store.get(this.kind, id) : null;
    return record && this.decode(record);
  }

  /** @internal As `get`, for a caller that may go on to `updateRead`. */
  async read(id: string): Promise<ReadEntry<T> | null> {
    const record = isKey(id) ? await this.store.get(this.kind, id) : null;
    return record && Object.assign(this.decode(record), { record });
  }

  async list(owner: string): Promise<Entry<T>[]> {
    return isKey(owner) ? (await this.store.list(this.kind, owner)).map((record) => this.decode(record)) : [];
  }

  /** `false` if that id is taken. */
  async create(entry: Entry<T>): Promise<boolean> {
    return this.writeIf(entry, (record) => this.store.create(record));
  }

  async put(entry: Entry<T>): Promise<void> {
    return this.store.put(this.encode(entry));
  }

  /**
   * Changes a record atomically and gives it as it then stands, or `null` if it is gone. `change`
   * runs again when another writer came first; it returns `undefined` to leave the record alone.
   */
  async update(
    id: string,
    change: (current: Entry<T>) => { value: T; expiresAt?: number } | undefined,
  ): Promise<Entry<T> | null> {
    return this.updateRead({ id }, change);
  }

  /** @internal As `update`, but its first try spares the read: the write misses if the record has changed since. */
  async updateRead(
    { id, record: known }: Pick<ReadEntry<T>, 'id' | 'record'>,
    change: (current: Entry<T>) => { value: T; expiresAt?: number } | undefined,
  ): Promise<Entry<T> | null> {
    for (let tries = 0; tries < MAX_RETRIES; tries++) {
      const record = (tries === 0 && known) || (isKey(id) ? await this.store.get(this.kind, id) : null);
      if (!record) return null;
      const current = this.decode(record);
      const changed = change(current);
      if (!changed) return current;
      const next = { ...current, value: changed.value, expiresAt: changed.expiresAt ?? current.expiresAt };
      if (await this.writeIf(next, (written) => this.store.replace(written, record.data))) return next;
    }
    throw unavailable(`Updating a "${this.kind}" record`, 'other writers kept coming first');
  }

  /** `true` for the one caller that removed it, so it also spends something that works once. */
  async delete(id: string): Promise<boolean> {
    return isKey(id) && this.store.delete(this.kind, id);
  }

  /** @internal For a list that a user can grow. Says how many this caller removed. */
  deleteAll(ids: readonly string[]): Promise<number> {
    return deleteAll(this.store, this.kind, ids.filter(isKey));
  }

  /**
   * A conditional write. It may have worked although it throws, if the answer was lost, or says `false`, if the
   * store's client sent it twice. So the data carries a random id of this write, by which we know it again.
   */
  private async writeIf(entry: Entry<T>, write: (record: StoreRecord) => Promise<boolean>): Promise<boolean> {
    const writeId = randomToken(9);
    const record = this.encode(entry, writeId);
    const isStored = async () =>
      (await this.store.get(this.kind, record.id))?.data.includes(writeId) === true;
    let written: boolean;
    try {
      written = await write(record);
    } catch (error) {
      if (await isStored().catch(() => false)) return true;
      throw error;
    }
    return written || isStored();
  }

  private encode({ id, owner, value, expiresAt }: Entry<T>, writeId?: string): StoreRecord {
    if (!isKey(id) || (owner !== null && !isKey(owner))) {
      throw new TypeError('An id or an owner is 1 to 128 printable ASCII characters, without spaces.');
    }
    return {
      kind: this.kind,
      id,
      owner,
      expiresAt: Math.ceil(expiresAt),
      data: JSON.stringify(writeId ? [this.version, value, writeId] : [this.version, value]),
    };
  }

  private decode({ id, owner, data, expiresAt }: StoreRecord): Entry<T> {
    try {
      const [version, value] = JSON.parse(data) as [number, T];
      if (version === this.version) return { id, owner, value, expiresAt };
    } catch {
      // Reported below: the parser's own message would quote the data.
    }
    // Not `null`: a record from a newer release must not read as a logout, or as no second factor.
    throw unavailable(`Reading a "${this.kind}" record`, `it is damaged, or not of format ${this.version}`);
  }
}

function isKey(value: unknown): boolean {
  return typeof value === 'string' && KEY.test(value);
}
