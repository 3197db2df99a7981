import { isDeepStrictEqual } from 'node:util';
import type { AppTable, TableContext, TableSpec } from '../../../contracts/app-table.js';
import type { UsersTable } from '../../../contracts/provider-extras.js';
import type { UserId } from '../../../contracts/user-provider.js';
import type { Hasher } from '../../../hashing/hasher.js';
import { WrappedHasher } from '../../../hashing/wrapped.hasher.js';
import type { Condition } from '../../../providers/credentials.js';
import { toUserKey } from '../../../providers/user-key.js';
import { LogOnce } from '../../../support/log-once.js';
import { MongoAppDatabase } from '../app-database.js';
import type { MongoDatabase, Row } from '../database.js';
import { lacksPrivilege } from '../server-errors.js';
import type { TableOptions } from '../../../providers/table-options.js';
import { Documents } from './documents.js';
import { Fields, isPlainObject, valuesAt, type Field, type UserModel } from './fields.js';
import { assertPopulates } from './relations.js';
import { UserRows } from './user-rows.js';
import { asId, capacityOf, storedFormOf, textOf } from './values.js';

const SAMPLE = 200;
const REMEMBER_TOKEN_LENGTH = 60;
const BCRYPT_LENGTH = 60;
/** Enough for the hash of any common hasher. */
const ROOMY = 255;

export interface CollectionOptions extends TableOptions {
  populate?: unknown;
}

/** One model's users, with the options checked against its schema. As a `UsersTable` it has all of them, whatever the scope. */
export class UserCollection implements UsersTable {
  readonly fields: Fields;
  readonly rows: UserRows;
  readonly documents: Documents;
  readonly name: string;
  readonly fullName: string;
  // Set by `open`.
  database!: MongoAppDatabase;
  private readonly log = new LogOnce();

  constructor(
    private readonly db: MongoDatabase,
    readonly model: UserModel,
    options: CollectionOptions,
    private readonly option: string,
    tokenColumns: ReadonlyMap<string, string>,
  ) {
    this.fields = new Fields(model, options, option, tokenColumns);
    this.rows = new UserRows(db, model, this.fields, options, option);
    assertPopulates(model, options.populate, `${option}.populate`);
    this.documents = new Documents(this.rows, this.fields, options.populate);
    this.name = this.fullName = this.rows.name;
  }

  async open(isStartUp: boolean): Promise<this> {
    const { db, rows } = this;
    rows.collated = await db[isStartUp ? 'prepare' : 'read']((limits) =>
      db.describe(this.name, limits).then(
        (info) => (info?.options?.collation as typeof rows.collated | undefined) ?? false,
        (error: unknown) => lacksPrivilege(error) || Promise.reject(error),
      ),
    );
    this.database = new MongoAppDatabase(db);
    return this;
  }

  async *userKeys(): AsyncIterable<string[]> {
    const { id } = this.fields;
    for await (const ids of this.db.idsIn(this.name))
      yield ids.flatMap((one) => toUserKey(asId(id, id.type.cast(one))) ?? []);
  }

  idOfPlain(text: string): UserId | undefined {
    const { id } = this.fields;
    const stored = storedFormOf(
      this.model,
      id,
      id.type.instance === 'Buffer' ? Buffer.from(text, 'hex') : text,
    );
    if (textOf(stored) !== text) return undefined;
    return (id.type.instance === 'Buffer' ? Buffer.from(text, 'hex') : asId(id, stored)) as UserId;
  }

  async openTable(spec: TableSpec, context: TableContext): Promise<AppTable> {
    const { MongoTable } = await import('../tables/mongo-table.js');
    return MongoTable.open(this.db, spec, context, this);
  }

  async findRow(column: string, value: string, hash: string): Promise<object | null> {
    const { password, id } = this.fields;
    const field = this.fields.require(column, 'column');
    const filter = { [field.path]: storedFormOf(this.model, field, value) ?? value, [password.path]: hash };
    const [row] = await this.rows.find(filter, { projection: { _id: 1 }, limit: 1 });
    return row ? { _id: id.type.cast(row._id) as unknown } : null;
  }

  /** The hashes of the oldest and the newest users, from which the hasher learns how long a check takes. */
  async sampleHashes(): Promise<string[]> {
    const oldest = await this.rows.sample(this.fields.password, 1, SAMPLE);
    const newest = await this.rows.sample(this.fields.password, -1, SAMPLE);
    return [...new Set([...oldest, ...newest])].filter((hash) => hash !== '');
  }

  // The rest says, once each, why a right password would fail. A visitor sees only the usual refusal.

  async warnOfLengths(hasher: Hasher): Promise<void> {
    const { password, rememberToken } = this.fields;
    const check = (field: Field, length: number, what: string, consequence: string) => {
      if (length > capacityOf(field))
        this.say(
          `has a field "${field.path}" of ${capacityOf(field)} characters, but ${what} needs ${length}. Raise its "maxlength" to ${ROOMY}. Until then ${consequence}.`,
        );
    };
    if (capacityOf(password) < ROOMY) {
      const length =
        hasher instanceof WrappedHasher
          ? (await hasher.hash('a sample password').catch(() => '')).length
          : (hasher.hashLength ?? BCRYPT_LENGTH);
      check(password, length, 'a password hash', 'no password can be changed or upgraded');
    }
    if (rememberToken) check(rememberToken, REMEMBER_TOKEN_LENGTH, 'a remember token', 'we keep none in it');
  }

  async warnOfCapitals(): Promise<void> {
    const field = this.fields.find('email');
    if (!field || this.rows.ignoresCase(field)) return;
    // Only a hint, so its failure must not stop an app from starting.
    const addresses = await this.rows.sample(field, -1, SAMPLE).catch(() => []);
    if (addresses.some((one) => one !== one.toLowerCase()))
      this.say(
        `has addresses with capitals in "email", whose owners may not be found. Set caseInsensitive: ['email'].`,
      );
  }

  /** After a login has found these documents, best first. */
  warnOfLogin([first, second]: Row[], conditions: Condition[]): void {
    // What is wrong with a login name is the visitor's doing; any further condition comes from the app.
    for (const [key, value] of first ? [] : conditions.slice(1))
      if (
        value === undefined ||
        value === null ||
        (isPlainObject(value) && !Object.getOwnPropertySymbols(value)[0])
      )
        this.say(
          `found nobody: the condition "${key}" was undefined, null or a plain object, which matches nobody. For an operator, pass mongoose.trusted({ $eq: null }).`,
        );
    const paths = conditions.map(([key]) => this.fields.require(key, 'column').path);
    if (second && paths.every((path) => isDeepStrictEqual(valuesAt(first, path), valuesAt(second, path))))
      this.say(
        `found several users with the same ${paths.join(' and ')}, of whom only the first can log in. Add a unique index, a condition or a "scope".`,
      );
  }

  private say(problem: string): void {
    this.log.warn(problem, `"${this.option}" ${problem}`);
  }
}
