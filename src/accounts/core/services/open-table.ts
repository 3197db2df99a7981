import {
  RefusedValue,
  type AppTable,
  type AppTables,
  type Conditions,
  type TableSpec,
} from '../../../internal.js';
import { FormException } from '../definition/errors.js';
import type { ServiceCalls } from '../texts/service-calls.js';
import type { Table, TableOptions, Value } from './table.js';

type Row = Record<string, Value>;
type Given = Record<string, unknown>;

/** Checks what a feature asks of a table, and passes it on to the current tenant's. */
export class OpenTable implements Table<Row> {
  readonly spec: TableSpec;
  isSharedByTenants = false;
  readonly #children: OpenTable[] = [];

  constructor(
    options: TableOptions<Row>,
    private readonly tables: () => Promise<AppTables>,
    private readonly calls: ServiceCalls,
  ) {
    const { parent, ...spec } = options;
    this.spec = spec;
    if (typeof spec.name !== 'string' || spec.name === '') throw new TypeError('A table needs a name.');
    if (!spec.key?.length) throw this.#misuse('needs a key');
    this.#assertColumns([...spec.key, spec.user ?? [], parent?.column ?? []].flat());
    if (!parent) return;
    const { table, column } = parent;
    if (!(table instanceof OpenTable) || table.spec.key.length > 1 || table.spec.parent)
      throw this.#misuse('needs a parent from open() that has a key of one column, and no parent of its own');
    this.spec.parent = { column, spec: table.spec };
    table.#children.push(this);
  }

  async check(): Promise<void> {
    this.isSharedByTenants = (await (await this.tables()).check(this.spec))?.isSharedByTenants === true;
  }

  async get(key: Given): Promise<Row | null> {
    const names = this.spec.key;
    if (Object.keys(this.#conditions(key)).length !== names.length || !names.every((name) => name in key))
      throw this.#misuse(`gets a row by its whole key and nothing else: ${names.join(', ')}`);
    return (await this.#current())?.get(names.map((name) => key[name])) ?? null;
  }

  async list(where: Given, page: { by: string; after?: Value; limit: number }): Promise<Row[]> {
    const conditions = this.#conditions(where, true);
    this.#assertColumns([page.by]);
    if (!Number.isSafeInteger(page.limit) || page.limit < 1) throw this.#misuse('needs a limit of 1 or more');
    return (await this.#current())?.list(conditions, page) ?? [];
  }

  async insert(row: Given): Promise<Row> {
    const [values, { key }] = [this.#values(row), this.spec];
    const hasKey = key.every((name) => name in values);
    if (!hasKey && key.length > 1) throw this.#misuse(`needs its whole key in a new row: ${key.join(', ')}`);
    const table = await this.#current();
    if (!table)
      throw this.#misuse('has no tenant here, so nothing was written. In a job, use auth.forTenant(id)');
    // The new row may get the id of one that was deleted without its children.
    if (!hasKey) for (const child of this.#children) await child.dropOrphans('parent');
    return this.#refusing(table.insert(values));
  }

  async update(where: Given, changes: Given): Promise<void> {
    const [conditions, values] = [this.#conditions(where), this.#values(changes)];
    const table = await this.#current();
    if (table && Object.keys(values).length > 0) await this.#refusing(table.update(conditions, values));
  }

  async delete(where: Given): Promise<boolean> {
    const conditions = this.#conditions(where);
    const table = await this.#current();
    if (!table) return true;
    const children = await Promise.all(this.#children.map((child) => child.#current()));
    return table.delete(conditions, children as AppTable[]);
  }

  async dropOrphans(of: 'user' | 'parent'): Promise<void> {
    await (await this.#current())?.dropOrphans(of);
  }

  async #current(): Promise<AppTable | undefined> {
    const table = await (await this.tables()).current(this.spec);
    // Start-up cannot see every tenant's database.
    if (table?.isSharedByTenants) this.isSharedByTenants = true;
    return table;
  }

  /** Only `list` takes lists. Elsewhere one may come from a request's body, and finds nothing. */
  #conditions(where: Given, takesLists = false): Conditions {
    const entries = Object.entries(where ?? {});
    this.#assertColumns(entries.map(([name]) => name));
    if (entries.length === 0 || entries.some(([, value]) => value === undefined))
      throw this.#misuse('was given no condition, or one that is undefined');
    return Object.fromEntries(
      entries.map(([name, value]) => [name, takesLists && Array.isArray(value) ? value : [value]]),
    );
  }

  #values(row: Given): Given {
    this.#assertColumns(Object.keys(row));
    return Object.fromEntries(Object.entries(row).filter(([, value]) => value !== undefined));
  }

  #assertColumns(names: string[]): void {
    const stray = names.findIndex((name) => !Object.hasOwn(this.spec.columns, name));
    if (stray >= 0) throw this.#misuse(`was not opened with a column "${names[stray]}"`);
  }

  async #refusing<T>(write: Promise<T>): Promise<T> {
    try {
      return await write;
    } catch (error) {
      if (!(error instanceof RefusedValue)) throw error;
      const { column, problem, max = 0 } = error;
      return this.calls.run((t) =>
        Promise.reject(new FormException({ [column]: t(`error.${problem}`, { max }) })),
      );
    }
  }

  #misuse(problem: string): TypeError {
    return new TypeError(`The table "${this.spec.name}" ${problem}.`);
  }
}
