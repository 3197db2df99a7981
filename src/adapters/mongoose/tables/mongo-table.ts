import type { ClientSession, mongo } from 'mongoose';
import {
  RefusedValue,
  type AppTable,
  type Conditions,
  type Paging,
  type TableContext,
  type TableSpec,
  type Values,
} from '../../../contracts/app-table.js';
import { noTenant, unusable, UPDATED_AT } from '../../../providers/app-tables.js';
import { batched } from '../../../support/batch.js';
import { currentTenantId } from '../../../support/tenant.js';
import type { Limits, MongoDatabase, Row } from '../database.js';
import { duplicatePaths, failsValidation } from '../server-errors.js';
import { NUMBERS } from './field.js';
import { EXACTLY, Shape, type Neighbours } from './shape.js';

/** A collection of the app's. */
export class MongoTable implements AppTable {
  /** A document can always hold its tenant. */
  readonly isSharedByTenants = false;
  private readonly byKey = batched(
    (keys: unknown[][]) => this.byKeys(keys),
    () => !this.session,
  );

  static async open(db: MongoDatabase, spec: TableSpec, context: TableContext, users?: Neighbours['users']) {
    const parent = (context.parent as MongoTable | undefined)?.shape;
    return new MongoTable(await Shape.read(db, spec, context, { users, parent }));
  }

  private constructor(private readonly shape: Shape) {}

  async get(key: unknown[]): Promise<Values | null> {
    if (this.shape.key.some((field, index) => field.formsOf(key[index]).length === 0)) return null;
    const row = await this.byKey(key);
    return row ? { ...row } : null;
  }

  async list(where: Conditions, { by, after, limit }: Paging): Promise<Values[]> {
    const { shape } = this;
    const { path } = shape.field(by);
    const start = shape.field(by).stored(after);
    if (after !== undefined && start === undefined) return [];
    const $and = [shape.where(where), ...(after === undefined ? [] : [{ [path]: { $gt: start } }])];
    return (await this.find({ $and }, { sort: { [path]: 1 }, limit })).map((row) => shape.toValues(row));
  }

  async insert(row: Record<string, unknown>): Promise<Values> {
    const { key, tenant, spec, timestamps } = this.shape;
    const document = { ...this.shape.defaults(), ...stamped(timestamps), ...this.storedOf(row) };
    const { path } = key[0]!;
    if ((document[path] ??= key[0]!.newId()) === undefined)
      throw unusable(
        spec,
        `does not generate its "${path}". Give that field a default, or make it an ObjectId.`,
      );
    if (tenant && (document[tenant.path] = tenant.stored(currentTenantId())) === undefined)
      throw noTenant(spec);
    await this.write((collection, limits) => collection.insertOne(document, limits), row);
    return this.shape.toValues(document);
  }

  async update(where: Conditions, values: Record<string, unknown>): Promise<void> {
    const $set = {
      ...stamped(this.shape.timestamps.filter((path) => UPDATED_AT.test(path))),
      ...this.storedOf(values),
    };
    const filter = this.shape.where(where);
    await this.write(
      (collection, limits) => collection.updateMany(filter, { $set }, { ...limits, ...EXACTLY }),
      values,
    );
  }

  /** The parents go first, so that a crash leaves none without its children. */
  async delete(where: Conditions, children: AppTable[]): Promise<boolean> {
    const { shape } = this;
    if (children.length === 0) return this.remove(shape.where(where));
    const { name } = shape.key[0]!;
    const ids = (await this.find(shape.where(where))).map((row) => shape.toValues(row)[name]);
    if (ids.length === 0) return true;
    await this.remove(shape.where({ [name]: ids }));
    for (const child of children as MongoTable[])
      await child.remove(child.shape.where({ [child.shape.spec.parent!.column]: ids }));
    return true;
  }

  async dropOrphans(of: 'user' | 'parent'): Promise<void> {
    const { spec, near } = this.shape;
    const { path, kind = '' } = this.shape.field(of === 'user' ? spec.user! : spec.parent!.column);
    const [name, id] =
      of === 'user' ? [near.users?.name, '_id'] : [near.parent!.spec.name, near.parent!.key[0]!.path];
    if (!name || !NUMBERS.includes(kind)) return;
    const aboveHighest = async () => {
      const [last] = await this.find({}, { sort: { [id]: -1 }, limit: 1, projection: { [id]: 1 } }, name);
      return { [path]: { $gt: last?.[id] ?? 0 } };
    };
    const found = await this.find(await aboveHighest(), { projection: { _id: 1 } });
    // Asked again, since somebody may have got the next id between the two reads.
    if (found.length > 0)
      await this.remove({ _id: { $in: found.map(({ _id }) => _id) }, ...(await aboveHighest()) });
  }

  private get session(): ClientSession | undefined {
    return this.shape.near.users?.rows.session;
  }

  private async byKeys(keys: unknown[][]): Promise<(Values | undefined)[]> {
    const { shape } = this;
    const names = shape.spec.key;
    const textOf = (key: unknown[]) => JSON.stringify(key.map(String));
    const $or = [...new Map(keys.map((key) => [textOf(key), key])).values()].map((key) =>
      shape.where(Object.fromEntries(names.map((name, index) => [name, [key[index]]]))),
    );
    const rows = (await this.find({ $or }, { batchSize: keys.length + 1 })).map((row) => shape.toValues(row));
    const found = new Map(rows.map((row) => [textOf(names.map((name) => row[name])), row]));
    return keys.map((key) => found.get(textOf(key)));
  }

  private storedOf(values: Record<string, unknown>): Row {
    const given = this.shape.fields.filter(({ name }) => name in values);
    return Object.fromEntries(given.map((field) => [field.path, field.writable(values[field.name])]));
  }

  private find(filter: Row, options?: mongo.FindOptions, name = this.shape.spec.name): Promise<Row[]> {
    const { db } = this.shape;
    const all = {
      projection: Object.fromEntries(this.shape.fields.map(({ path }) => [path, 1])),
      ...EXACTLY,
      ...options,
    };
    return db.read(
      (limits) =>
        db
          .collection(name)
          .find(filter, { ...limits, ...all })
          .toArray(),
      this.session,
    );
  }

  private async remove(filter: Row): Promise<true> {
    await this.write((collection, limits) => collection.deleteMany(filter, { ...limits, ...EXACTLY }));
    return true;
  }

  /** `values` are those that a refusal may be about. */
  private async write(
    work: (collection: mongo.Collection<Row>, limits: Limits) => Promise<unknown>,
    values = {},
  ) {
    const { db, spec, fields } = this.shape;
    const written = fields.filter(({ name }) => name in values);
    const refusalOf = (error: unknown) => {
      const paths = duplicatePaths(error);
      if (written.length === 0 || !(paths || failsValidation(error))) throw error;
      const field = written.filter(({ path }) => paths?.includes(path)).at(-1) ?? written.at(-1)!;
      return new RefusedValue(field.name, paths ? 'taken' : 'invalid');
    };
    const refusal = await db.write(
      (limits) => work(db.collection(spec.name), limits).then(() => undefined, refusalOf),
      this.session,
    );
    if (refusal) throw refusal;
  }
}

function stamped(paths: string[]): Row {
  const now = new Date();
  return Object.fromEntries(paths.map((path) => [path, now]));
}
