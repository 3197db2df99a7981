import type { Database } from '../database.js';
import { spellingsOf } from '../../support/spelling.js';
import { tried } from '../../support/tried.js';
import type { Column } from './column.js';
import { isSet, storedFlag } from './flags.js';
import type { UserRows } from './user-rows.js';
import { isValueOf, storedFormOf, textOf, writableOf } from './values.js';

/** Reads and writes any one column of a user, whatever its type. */
export class UserColumns<U extends object> {
  constructor(
    private readonly db: Database,
    private readonly rows: UserRows,
    private readonly idOf: (user: U) => unknown,
  ) {}

  read(user: U, key: string): Promise<unknown> {
    return this.rows.read(this.idOf(user), this.find(key));
  }

  async update(user: U, key: string, value: unknown): Promise<void> {
    const column = this.find(key);
    const stored = storedFormOf(column, value);
    if (stored === undefined && value !== undefined)
      throw new TypeError(`The transformer of "${column.name}" cannot store this ${typeof value}.`);
    await this.write(user, column, stored ?? null);
  }

  async readText(user: U, key: string): Promise<string | null> {
    const column = this.find(key);
    const own = column.valueOn(user);
    return textOf(this.db, column, own === undefined ? await this.load(user, column) : own);
  }

  async readFlag(user: U, key: string): Promise<boolean> {
    const column = this.find(key);
    const own = column.valueOn(user);
    // For a Boolean property, TypeORM makes `true` of a bit(1) that holds 0, and of a bigint's '0'.
    const doubtful = own === true && !column.transformed && !/^(bool|(tiny|small)?int)/.test(column.type);
    return own === undefined || doubtful ? this.loadFlag(user, column) : isSet(column, own);
  }

  async updateFlag(user: U, key: string, on: boolean): Promise<void> {
    const column = this.find(key);
    const stored = storedFlag(this.db, column, on);
    if (stored === null && (on || !column.nullable))
      throw new TypeError(
        `"${column.name}" has no value that means ${on ? 'yes' : 'no'}. Use a boolean or a date column.`,
      );
    await this.write(user, column, stored);
    // Otherwise the app's next `save()` of this object would put the old value back.
    if (column.valueOn(user) !== undefined) column.setValueOn(user, await this.load(user, column));
  }

  /** One text for all that the column's transformer takes for the same value, as one that trims and lowers a name does. */
  nameOf(key: string, value: unknown): string | undefined {
    const column = this.rows.layout.find(key);
    if (!column?.transformed || !isValueOf(column, value)) return undefined;
    const stored = storedFormOf(column, spellingsOf(value)[2]);
    const read = stored === undefined ? undefined : tried(() => column.fromStored(stored));
    return (read === undefined ? null : textOf(this.db, column, read)) ?? undefined;
  }

  private find(key: string): Column {
    return this.rows.layout.require(key, 'column');
  }

  private write(user: U, column: Column, stored: unknown): Promise<boolean> {
    return this.rows.update(this.idOf(user), column, writableOf(this.db, column, stored));
  }

  private async load(user: U, column: Column): Promise<unknown> {
    return column.hydrate(await this.rows.read(this.idOf(user), column));
  }

  private async loadFlag(user: U, column: Column): Promise<boolean> {
    const raw = await this.rows.read(this.idOf(user), column);
    return isSet(column, column.transformed ? column.hydrate(raw) : raw);
  }
}
