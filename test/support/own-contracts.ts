// What an app writes for itself, with every optional member of the contracts.
import bcrypt from 'bcrypt';
import {
  currentTransaction,
  type AuditRecord,
  type AuditStore,
  type Credentials,
  type UserId,
  type UserProvider,
} from '../../src/index.js';
import type { ContractUser } from '../../src/testing/index.js';

interface Person {
  id: number;
  email: string;
  role: number;
  tenant?: string;
}

/** It holds the hashes that were written in it, until it is committed or dropped. */
export class Draft extends Map<number, string> {}

/** Users in a list. Its look-ups know nothing of tenants. */
export class ListProvider implements UserProvider<Person> {
  readonly rows: (Person & ContractUser)[] = [];
  private readonly hashes = new WeakMap<Person, string | null>();

  constructor(users: (Omit<ContractUser, 'role'> & Partial<Person>)[]) {
    for (const user of users) this.insert(user);
  }

  insert(user: Omit<ContractUser, 'role'> & Partial<Person>) {
    if (this.rows.some(({ email }) => email === user.email))
      throw Object.assign(new Error('Taken'), { index: 'email' });
    this.rows.push({ id: this.rows.length + 1, role: 1, ...user });
  }

  retrieveById(id: UserId) {
    return this.find({ id });
  }

  retrieveByIds(ids: UserId[]) {
    return ids.flatMap((id) => this.find({ id }) ?? []).reverse();
  }

  retrieveByCredentials(credentials: Credentials) {
    return this.find(credentials);
  }

  validateCredentials(user: Person, { password }: Credentials) {
    return bcrypt.compare(String(password), this.getPasswordHash(user) ?? '');
  }

  getPasswordHash(user: Person) {
    return this.hashes.get(user);
  }

  updatePassword({ id }: Person, hash: string, expected?: string) {
    if (expected !== undefined && this.getPasswordHash(this.find({ id })!) !== expected) return false;
    if (this.draft) this.draft.set(id, hash);
    else this.rows[id - 1]!.password = hash;
    return true;
  }

  getTenantId(user: Person) {
    return user.tenant;
  }

  isInTransaction() {
    return this.draft !== undefined;
  }

  sampleHashes() {
    return this.rows.flatMap(({ password }) => password ?? []);
  }

  duplicateField(error: any) {
    return error?.index;
  }

  private get draft() {
    const transaction = currentTransaction();
    return transaction instanceof Draft ? transaction : undefined;
  }

  private find(credentials: Credentials) {
    const conditions = Object.entries(credentials).filter(([key]) => !/password/i.test(key));
    const row = this.rows.find((one: any) =>
      conditions.every(([key, value]) => [value].flat().includes(one[key])),
    );
    if (!row) return null;
    const { password, ...user } = row;
    this.hashes.set(user, this.draft?.get(row.id) ?? password);
    return user;
  }
}

export class ListAuditStore implements AuditStore {
  records: AuditRecord[] = [];

  async add(record: AuditRecord) {
    if (this.records.some(({ tenant, at }) => tenant === record.tenant && at === record.at)) return false;
    return this.records.push(record) > 0;
  }

  async list({ after, before = Infinity, limit, ...equal }: Parameters<AuditStore['list']>[0]) {
    const fits = (one: any) => Object.entries(equal).every(([key, value]) => one[key] === value);
    const found = this.records.filter((one) => fits(one) && one.at > after && one.at < before);
    return found.sort((a, b) => b.at - a.at).slice(0, limit);
  }

  async forget(tenant: string, user: string) {
    this.records = this.records
      .filter((one) => one.tenant !== tenant || one.owner !== user)
      .map((one) =>
        one.tenant === tenant && one.actor === user ? { ...one, actor: null, source: null } : one,
      );
  }

  async prune(upTo: number) {
    const { length } = this.records;
    this.records = this.records.filter(({ at }) => at > upTo);
    return length - this.records.length;
  }
}
