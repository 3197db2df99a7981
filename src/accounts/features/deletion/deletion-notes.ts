import { deserialize, serialize } from 'node:v8';
import { Injectable } from '@nestjs/common';
import { AuthService, Keyring, type Records } from '../../../index.js';
import { AccountRecords } from '../../core/records/account-records.js';
import { sha256 } from '../../core/records/secrets.js';

const PURPOSE = 'deletion-v1';
const OWNER = 'unfinished';
const LIFETIME = 30 * 24 * 60 * 60_000;
/** How long a deletion belongs to the process that has begun it, unless that renews its hold. */
const LEASE = 60_000;

/** What it takes to finish a deletion once the user's row is gone. */
export interface Deletion {
  tenant: string | null;
  /** Apps that share a store may serve different users under the same ids. */
  provider: string;
  /** The user, serialized. */
  key: string;
  /** Stands in for the user object. */
  fields: object;
  email: string;
  username: string;
  hadPassword: boolean;
  isProved: boolean;
  startedAt: number;
}

export type Whose = Pick<Deletion, 'tenant' | 'provider' | 'key'>;

interface Note {
  sealed: string;
  /** The owner and the app's listeners have heard of it. */
  isTold: boolean;
  /** Until then the app's `delete` may still be running, and may yet bring the row back. */
  heldUntil: number;
}

/** The deletions that have begun and not ended. All tenants share them, so that one look finds them. */
@Injectable()
export class DeletionNotes {
  readonly #records: Records<Note>;

  constructor(
    private readonly keys: Keyring,
    private readonly auth: AuthService,
    records: AccountRecords,
  ) {
    // A note must outlast the `forgetUser` that it is about, which may fail half-way.
    this.#records = records.openOwnerless('deletion');
  }

  /** The caller holds the new note. */
  put(deletion: Deletion): Promise<void> {
    return this.#shared(() => {
      // Not JSON, since an id may be a bigint or bytes.
      const sealed = this.keys.encrypt(PURPOSE, serialize(deletion).toString('base64'));
      const value = { sealed, isTold: false, heldUntil: Date.now() + LEASE };
      return this.#records.put({ id: idOf(deletion), owner: OWNER, value, expiresAt: Date.now() + LIFETIME });
    });
  }

  async hold(deletion: Deletion, lease = LEASE): Promise<void> {
    const heldUntil = Date.now() + lease;
    await this.#shared(() =>
      this.#records.update(idOf(deletion), ({ value }) => ({ value: { ...value, heldUntil } })),
    );
  }

  /** `undefined` too while a process holds it. */
  async abandoned(whose: Whose): Promise<Deletion | undefined> {
    const entry = await this.#shared(() => this.#records.get(idOf(whose)));
    return entry && entry.value.heldUntil <= Date.now() ? this.#open(entry.value.sealed) : undefined;
  }

  async all(): Promise<Deletion[]> {
    const entries = await this.#shared(() => this.#records.list(OWNER));
    return entries.flatMap(({ value }) => this.#open(value.sealed) ?? []);
  }

  /** `true` for the one caller that is first. */
  async markTold(deletion: Deletion): Promise<boolean> {
    let isFirst = false;
    const entry = await this.#shared(() =>
      this.#records.update(idOf(deletion), ({ value }) => {
        isFirst = !value.isTold;
        return isFirst ? { value: { ...value, isTold: true } } : undefined;
      }),
    );
    return entry !== null && isFirst;
  }

  async delete(whose: Whose): Promise<void> {
    await this.#shared(() => this.#records.delete(idOf(whose)));
  }

  /** `undefined` if it was sealed under a secret that only other instances have. */
  #open(sealed: string): Deletion | undefined {
    const text = this.#shared(() => this.keys.decrypt(PURPOSE, sealed));
    return text === null ? undefined : (deserialize(Buffer.from(text, 'base64')) as Deletion);
  }

  #shared<T>(work: () => T): T {
    return this.auth.runInTenant(null, work);
  }
}

export function idOf({ tenant, provider, key }: Whose): string {
  return sha256(JSON.stringify([tenant, provider, key.slice(1)]));
}

/** The user's own short values, without secrets and relations. Only the provider knows which of them is the id. */
export function fieldsOf(user: object): object {
  const entries = Object.entries({ id: (user as { id?: unknown }).id, ...user })
    .filter(([name]) => !/pass|token|secret|hash|recovery/i.test(name))
    .map(([name, value]) => [name, storable(value)] as const);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

function storable(value: unknown): unknown {
  if (typeof value === 'string' || value instanceof Uint8Array)
    return value.length <= 255 ? value : undefined;
  if (['number', 'bigint', 'boolean'].includes(typeof value) || value instanceof Date) return value;
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return undefined;
  // An ObjectId and its like are found by their text.
  const { toString } = value as { toString?: () => string };
  return typeof toString === 'function' && toString !== Object.prototype.toString
    ? storable(toString.call(value))
    : undefined;
}
