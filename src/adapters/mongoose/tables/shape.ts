import type { Schema } from 'mongoose';
import type { Conditions, TableContext, TableSpec, Values } from '../../../contracts/app-table.js';
import { tenantNames, TIMESTAMP, twinsOf, unusable, warnOf } from '../../../providers/app-tables.js';
import { messageOf } from '../../../support/errors.js';
import { currentTenantId } from '../../../support/tenant.js';
import { tried } from '../../../support/tried.js';
import type { MongoDatabase, Row } from '../database.js';
import { isMissingCollection } from '../server-errors.js';
import { valuesAt, type Fields } from '../users/fields.js';
import type { UserRows } from '../users/user-rows.js';
import { Field } from './field.js';

/** Whatever the collection's own collation, only the same text is equal. */
export const EXACTLY = { collation: { locale: 'simple' } };

/** The collections that this one refers to. */
export interface Neighbours {
  users?: { name: string; fields: Fields; rows: UserRows };
  parent?: Shape;
}

/** One of the app's collections, as its model describes it, or else one of its documents. */
export class Shape {
  readonly fields: Field[];
  readonly key: Field[];
  readonly tenant?: Field;
  /** The paths of its `createdAt` and `updatedAt`. */
  readonly timestamps: string[];

  static async read(
    db: MongoDatabase,
    spec: TableSpec,
    context: TableContext,
    near: Neighbours,
  ): Promise<Shape> {
    const sample = await db.prepare((limits) => db.collection(spec.name).findOne({}, limits));
    const model = Object.values(db.connection.models).find(
      (one) => one.collection.collectionName === spec.name,
    );
    const shape = new Shape(db, spec, near, model?.schema as Schema | undefined, sample ?? {}, context);
    await shape.makeIndexes();
    shape.warnOfRequired();
    return shape;
  }

  private constructor(
    readonly db: MongoDatabase,
    readonly spec: TableSpec,
    readonly near: Neighbours,
    private readonly schema: Schema | undefined,
    sample: Row,
    { isShared, hasTenants }: TableContext,
  ) {
    const paths = Object.keys(schema?.paths ?? sample);
    const find = (names: string[]) => names.find((name) => paths.includes(name));
    const field = (name: string, path: string, holds?: string | true) =>
      new Field(db.connection.base.mongo, name, path, schema?.paths[path], holds);
    const users = near.users?.fields;
    this.fields = Object.entries(spec.columns).map(([name, column]) => {
      const path = column === 'id' ? '_id' : (find(twinsOf(column)) ?? column);
      if (schema && !paths.includes(path))
        throw unusable(spec, `has no field "${column}" in its model. It has: ${paths.join(', ')}.`);
      if (name === spec.user) return field(name, path, users?.id.type.instance ?? true);
      if (name === spec.parent?.column) return field(name, path, near.parent!.key[0]!.kind ?? true);
      return field(name, path, path === '_id' || String(spec.key) === name || undefined);
    });
    this.key = spec.key.map((name) => this.field(name));
    this.timestamps = paths.filter(
      (path) => TIMESTAMP.test(path) && !this.fields.some((one) => one.path === path),
    );
    if (!isShared && !(hasTenants && spec.tenant)) return;
    const names = tenantNames(spec, users?.tenant?.path);
    this.tenant = field('tenant', find(names) ?? names[0]!, users?.tenant?.type.instance ?? 'String');
  }

  field(name: string): Field {
    return this.fields.find((field) => field.name === name)!;
  }

  toValues(row: Row): Values {
    return Object.fromEntries(this.fields.map((one) => [one.name, one.read(valuesAt(row, one.path)[0])]));
  }

  /** The current tenant's documents that meet these. */
  where(conditions: Conditions): Row {
    const among = (field: Field, values: unknown[]) => [
      field.path,
      { $in: values.flatMap((one) => field.formsOf(one)) },
    ];
    return Object.fromEntries([
      ...Object.entries(conditions).map(([name, values]) => among(this.field(name), values)),
      ...(this.tenant ? [among(this.tenant, [currentTenantId()])] : []),
    ]) as Row;
  }

  /** What the model would give a new document. A default that needs the rest of the document is left out. */
  defaults(): Row {
    const entries = Object.entries(this.schema?.paths ?? {}).map(([path, type]) => {
      const isPlain = !path.includes('.') && !/Array|Map|Embedded|Mixed/.test(type.instance);
      const value = isPlain
        ? tried(() => (type as unknown as { getDefault(): unknown }).getDefault())
        : undefined;
      return [path, (value as { toBSON?(): unknown } | undefined)?.toBSON?.() ?? value];
    });
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as Row;
  }

  private warnOfRequired(): void {
    const filled = [...[...this.fields, this.tenant].map((one) => one?.path), ...this.timestamps];
    for (const path of this.schema?.requiredPaths() ?? [])
      if (!filled.includes(path) && this.schema!.paths[path]!.options.default === undefined)
        warnOf(
          this.spec,
          `has a required field "${path}" without a default, which our rows will lack. Give it one.`,
        );
  }

  /** Under MongoDB's own names, so that the model may declare the same ones. */
  private async makeIndexes(): Promise<void> {
    const { db, spec, key, tenant } = this;
    const collection = () => db.collection(spec.name);
    const existing = await db
      .prepare((limits) => collection().listIndexes(limits).toArray())
      .catch((error: unknown) => (isMissingCollection(error) ? [] : undefined));
    const declared = (this.schema?.get('autoIndex') === false ? [] : (this.schema?.indexes() ?? [])).map(
      ([fields, { unique }]) => ({ key: fields, unique }),
    );
    const known = [...((existing ?? []) as { key: Row; unique?: unknown }[]), ...declared];
    const wanted = [{ fields: [...key, ...(tenant ? [tenant] : [])], leading: key, unique: true }];
    for (const name of [spec.user, spec.parent?.column])
      if (name && name !== spec.key[0]) {
        const first = this.field(name);
        wanted.push({
          fields: [first, ...key.filter((one) => one !== first)],
          leading: [first],
          unique: false,
        });
      }
    for (const { fields, leading, unique } of wanted) {
      const serves = (index: (typeof known)[number]) => {
        const paths = Object.keys(index.key).filter((path) => path !== tenant?.path);
        const starts = leading.every(({ path }, place) => paths[place] === path);
        return starts && (!unique || (Boolean(index.unique) && paths.length === leading.length));
      };
      if (fields[0]!.path === '_id' || known.some(serves)) continue;
      const pattern = Object.fromEntries(fields.map(({ path }) => [path, 1]));
      await db
        .prepare((limits) =>
          collection().createIndex(pattern, { ...limits, ...EXACTLY, ...(unique && { unique }) }),
        )
        .catch((error: unknown) =>
          warnOf(
            spec,
            `needs ${unique ? 'a unique' : 'an'} index on ${JSON.stringify(pattern)}, which we could not make: ${messageOf(error)}. Add it.`,
          ),
        );
    }
  }
}
