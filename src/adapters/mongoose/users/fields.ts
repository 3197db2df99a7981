import type { Model, Schema, SchemaType } from 'mongoose';
import { misconfigured } from '../../../support/errors.js';
import type { Row } from '../database.js';
import type { TableOptions } from '../../../providers/table-options.js';

export type UserModel = Model<Row>;

export interface Field {
  /** As it is stored, with dots. */
  path: string;
  /** For a list, that of its items. */
  type: SchemaType;
  aliases: string[];
  /** Whether it is a list or a Map, or lies in one. No write of ours could tell which item is meant. */
  isInList: boolean;
}

/** The model's fields, and the part that each plays. */
export class Fields {
  readonly id: Field;
  readonly password: Field;
  readonly rememberToken?: Field;
  readonly deletedAt?: Field;
  readonly tenant?: Field;
  /** The paths that must not reach a user object. */
  readonly hidden: string[];
  /** The paths of `columns.keep`. */
  readonly kept: string[];
  // Our own list, because `schema.path()` also takes and remembers paths that a visitor makes up, such as "roles.7".
  private readonly byKey = new Map<string, Field>();

  /** `tokenColumns` maps each token guard's column to that guard's option. */
  constructor(
    private readonly model: UserModel,
    { columns: named = {}, tenantColumn }: TableOptions,
    private readonly option: string,
    tokenColumns: ReadonlyMap<string, string>,
  ) {
    const paths: ReturnType<typeof pathsOf> = [];
    for (const { schema } of [model, ...Object.values(model.discriminators ?? {})])
      paths.push(...pathsOf(schema));
    const lists = paths.filter(([, type]) => /Array|Map/.test(type.instance)).map(([path]) => `${path}.`);
    for (const [path, type] of paths) if (!type.schema) this.add(path, type, lists);
    this.id = this.require('_id', 'model');
    if (!this.byKey.has('id')) this.byKey.set('id', this.id);
    if (tenantColumn) this.tenant = this.require(tenantColumn, 'tenantColumn');
    this.password = this.require(named.password ?? 'password', 'columns.password');
    this.rememberToken = named.rememberToken
      ? this.require(named.rememberToken, 'columns.rememberToken')
      : (this.find('remember_token') ?? this.find('rememberToken'));
    if (named.deletedAt) this.deletedAt = this.require(named.deletedAt, 'columns.deletedAt');
    else if (named.deletedAt !== false) this.deletedAt = this.find('deleted_at') ?? this.find('deletedAt');
    const tokens = [...tokenColumns].map(([key, guard]) =>
      this.single(this.require(key, 'column', guard), 'column', guard),
    );
    this.single(this.password, 'columns.password');
    if (this.rememberToken) this.single(this.rememberToken, 'columns.rememberToken');
    this.hidden = [this.password, this.rememberToken, ...tokens].flatMap((field) => field?.path ?? []);
    this.kept = [named.keep ?? []].flat().map((key) => this.find(key)?.path ?? key);
  }

  /** By its path or an alias. */
  find(key: string): Field | undefined {
    return this.byKey.get(key);
  }

  require(key: string, setting: string, option = this.option): Field {
    const field = this.find(key);
    if (field) return field;
    throw misconfigured(
      option,
      `finds no field "${key}" in the model "${this.model.modelName}". Set "${setting}" to one of: ${[...this.byKey.keys()].join(', ')}.`,
    );
  }

  private single(field: Field, setting: string, option = this.option): Field {
    if (!field.isInList) return field;
    throw misconfigured(
      option,
      `cannot write "${field.path}", which is a list or lies in one. Set "${setting}" to a field that holds one value.`,
    );
  }

  private add(path: string, type: SchemaType, lists: string[]): void {
    if (this.byKey.has(path) || path.includes('$*')) return;
    const aliases = [(type.options.alias as string | string[] | undefined) ?? []].flat();
    const isInList = lists.some((list) => `${path}.`.startsWith(list));
    const field = { path, type: type.getEmbeddedSchemaType() ?? type, aliases, isInList };
    for (const key of [path, ...aliases]) this.byKey.set(key, field);
  }
}

/** With those of its subdocuments. A schema may hold itself, so each is entered once on a way down. */
export function pathsOf(schema: Schema, above: Schema[] = []): [path: string, type: SchemaType][] {
  if (above.includes(schema)) return [];
  return Object.entries(schema.paths).flatMap(([path, type]): [string, SchemaType][] => [
    [path, type],
    ...(type.schema ? pathsOf(type.schema, [...above, schema]) : []).map(
      ([inner, one]): [string, SchemaType] => [`${path}.${inner}`, one],
    ),
  ]);
}

export function isPlainObject(value: unknown): value is Row {
  if (typeof value !== 'object' || value === null) return false;
  // Not by `Object.prototype` itself, of which Jest has two.
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** What a stored document holds at a path: several values where a list is on the way. */
export function valuesAt(row: unknown, path: string): unknown[] {
  const step = (holders: unknown[], name: string) =>
    holders.flatMap((holder) => (holder as Row | null | undefined)?.[name] ?? []);
  return path.split('.').reduce(step, [row]);
}
