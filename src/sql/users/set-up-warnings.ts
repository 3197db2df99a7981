import { isDeepStrictEqual } from 'node:util';
import type { Hasher } from '../../hashing/hasher.js';
import { WrappedHasher } from '../../hashing/wrapped.hasher.js';
import type { Database, Row } from '../database.js';
import { LogOnce } from '../../support/log-once.js';
import { isOperator, isScalar, type Condition } from '../../providers/credentials.js';
import { tried } from '../../support/tried.js';
import { fit, fits, type Column } from './column.js';
import { secretFor } from './secret-column.js';
import type { UserRows } from './user-rows.js';
import { parameterOf, textOf } from './values.js';

const REMEMBER_TOKEN_LENGTH = 60;
const SAMPLE = 200;
const BCRYPT_LENGTH = 60;
/** Enough for the hash of any common hasher. */
const ROOMY = 255;

/** Says, once each, why a right password would fail. A visitor sees only the usual refusal, so the log is all that a developer has. */
export class SetUpWarnings {
  private readonly log = new LogOnce();
  private readonly probed = new Set<Column>();

  constructor(
    private readonly option: string,
    private readonly db: Database,
    private readonly rows: UserRows,
  ) {}

  async atStartUp(hasher: Hasher): Promise<void> {
    const { password, rememberToken, deletedAt } = this.rows.layout;
    if (password.capacity < ROOMY || (password.transformed && password.capacity < Infinity)) {
      const sample =
        hasher instanceof WrappedHasher
          ? await hasher.hash('a sample password').catch(() => '')
          : 'x'.repeat(hasher.hashLength ?? BCRYPT_LENGTH);
      this.ofLength(
        password,
        sample,
        'a password hash',
        'Until then no password can be changed or upgraded, and a hash that was cut short matches no password.',
      );
    }
    if (rememberToken)
      this.ofLength(
        rememberToken,
        'x'.repeat(REMEMBER_TOKEN_LENGTH),
        'a remember token',
        'Until then we keep none in it.',
      );
    if (deletedAt?.kind === 'date' && !deletedAt.nullable && this.db.dialect !== 'mysql')
      this.say(
        `finds nobody: "${deletedAt.name}" is never NULL, so every row counts as deleted. Correct "columns.deletedAt".`,
      );
    // These only look for hints, so their failure must not stop an app from starting.
    await this.ofAddresses().catch(() => undefined);
    await this.ofRowSecurity().catch(() => undefined);
  }

  /** After a login has found no row. */
  async ofMiss(conditions: Condition[]): Promise<void> {
    for (const [key, value] of conditions) {
      const column = this.rows.layout.require(key, 'column');
      if (column.transformed) await this.ofTransformer(column);
      // What is wrong with a login name is the visitor's doing; any further condition comes from the app.
      if (key === conditions[0]![0] || isOperator(value) || Array.isArray(value)) continue;
      if (value === undefined || value === null)
        this.say(
          `found nobody: the condition "${key}" was undefined or null, which matches nobody. For NULL, pass IsNull().`,
        );
      else if (column.kind !== 'text' && isScalar(value) && parameterOf(this.db, column, value) === undefined)
        this.say(
          `found nobody: the condition "${key}" had a value that its column, a ${column.type}, cannot hold.`,
        );
    }
  }

  /** After a login has found these rows, best first. */
  ofTwins([first, second]: Row[], conditions: Condition[]): void {
    const names = conditions.map(([key]) => this.rows.layout.require(key, 'column').name);
    if (!first || !second || !names.every((name) => isDeepStrictEqual(first[name], second[name]))) return;
    this.say(
      `found several users with the same ${names.join(' and ')}, of whom only the first can log in. Add a unique index, a condition or a "scope".`,
    );
  }

  private ofLength(column: Column, sample: string, what: string, consequence: string): void {
    const { stored } = secretFor(sample, column);
    if (!fits(column, stored))
      this.say(
        `has a column "${column.name}" of ${column.capacity} characters, but ${what} needs ${stored.length}. Widen it to 255. ${consequence}`,
      );
  }

  private async ofAddresses(): Promise<void> {
    const column = this.rows.layout.columns.find(
      ({ name, kind }) => kind === 'text' && /^e_?mail(_?address)?$/i.test(name),
    );
    if (!column || column.transformed || this.rows.ignoresCase(column)) return;
    const addresses = (await this.rows.sample(column, 'DESC', SAMPLE)).map((row) => row[column.name]);
    if (addresses.some((one) => typeof one === 'string' && one !== one.toLowerCase()))
      this.say(
        `has addresses with capitals in "${column.name}", whose owners must type them exactly so. Set caseInsensitive: ['${column.name}'].`,
      );
  }

  private async ofRowSecurity(): Promise<void> {
    // An app that prepares the connection for each request has thought of its policies.
    if (this.db.dialect !== 'postgres' || !this.db.canShare()) return;
    const { sql } = this.rows.layout;
    const { rows } = await this.db.runUnguarded(
      (bind) => `SELECT row_security_active(${bind(sql)}::text) AS active`,
    );
    if (!rows[0]?.active) return;
    // A policy that reads a setting fails outright where that setting is missing.
    const visible = await this.db.runUnguarded(`SELECT 1 FROM ${sql} LIMIT 1`).catch(() => undefined);
    if (!visible?.rows.length)
      this.say(
        `sees no row of ${sql}, which has row-level security. Our queries run outside your transactions, so give them a policy or a "dataSource" of their own.`,
      );
  }

  /** Tries whether some row is found by its own value. */
  private async ofTransformer(column: Column): Promise<void> {
    if (this.probed.has(column)) return;
    this.probed.add(column);
    const rows = await this.rows.sample(column, 'DESC', SAMPLE).catch(() => []);
    const row = rows.find((one) => one[column.name] !== null);
    const stored = fit(column, row?.[column.name], this.db);
    if (stored === undefined || !['text', 'binary'].includes(column.kind)) return;
    const text = tried(() => textOf(this.db, column, column.hydrate(row![column.name])));
    const again = parameterOf(this.db, column, text);
    // A transformer that digests cannot be undone, but is fit for searching.
    if (again !== undefined && isDeepStrictEqual(again, parameterOf(this.db, column, text))) return;
    this.say(
      again === undefined
        ? `cannot find users by "${column.name}": its transformer takes no text. Let its "to" accept a string.`
        : `cannot find users by "${column.name}": its transformer gives another result each time, as encryption does. Log in by a column that holds a digest.`,
    );
  }

  private say(problem: string): void {
    this.log.warn(problem, `"${this.option}" ${problem}`);
  }
}
