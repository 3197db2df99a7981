import type { ClientSession, mongo } from 'mongoose';
import type { Condition } from '../../../providers/credentials.js';
import type { Folding } from '../../../providers/typed-name.js';
import { batched } from '../../../support/batch.js';
import { AuthException, misconfigured } from '../../../support/errors.js';
import { currentTenantId } from '../../../support/tenant.js';
import { currentTransaction } from '../../../support/transaction.js';
import type { MongoDatabase, Row } from '../database.js';
import { isMissingCollection, lacksPrivilege } from '../server-errors.js';
import type { TableOptions } from '../../../providers/table-options.js';
import { filterOf, Match } from './conditions.js';
import { valuesAt, type Field, type Fields, type UserModel } from './fields.js';
import { assertFits, storedFormOf, textOf } from './values.js';

/** How many documents that only look alike, or that the app's hooks hide, may come before the right one. */
const MAX_CANDIDATES = 100;
const IGNORING_CASE = { locale: 'en', strength: 2 };

/** Reads and writes the users' stored documents. Every search keeps to the scope and the tenant, and skips deleted users. */
export class UserRows {
  /** The collection's own collation, or `true` if we may not ask for it. */
  collated: mongo.CollationOptions | boolean = false;
  readonly name: string;
  private readonly scope: Row[];
  private readonly caseless: Field[];

  /** Only the query is shared. It runs none of the app's code, and so cannot depend on the request. */
  readonly byId = batched(
    async (ids: unknown[]) => {
      const distinct = new Map(ids.map((id) => [textOf(id), id]));
      const rows = await this.search([{ _id: { $in: [...distinct.values()] } }], {
        batchSize: ids.length + 1,
      });
      const found = new Map(rows.map((row) => [textOf(row._id), row]));
      return ids.map((id) => found.get(textOf(id)));
    },
    () => !this.session,
  );

  constructor(
    readonly db: MongoDatabase,
    readonly model: UserModel,
    private readonly fields: Fields,
    { scope = {}, caseInsensitive = [] }: TableOptions,
    option: string,
  ) {
    this.name = model.collection.collectionName;
    this.caseless = caseInsensitive.map((key) => fields.require(key, 'caseInsensitive'));
    this.scope = Object.entries(scope).map(([key, value]) => {
      const filter = filterOf(model, fields.require(key, 'scope'), value);
      if (filter) return filter;
      throw misconfigured(
        `${option}.scope.${key}`,
        'matches nobody. Give a value that the field can hold, or mongoose.trusted({ $eq: null }).',
      );
    });
    if (fields.deletedAt) this.scope.push({ [fields.deletedAt.path]: { $in: [null, false, 0] } });
    const kind = discriminatorOf(model);
    if (kind && !kind.isRoot) this.scope.push({ [kind.key]: { $eq: kind.value } });
  }

  /** What `auth.within()` was given, while that is an open transaction of this database's client. */
  get session(): ClientSession | undefined {
    const given = currentTransaction();
    return given && isSessionOf(this.model, given) && given.inTransaction() ? given : undefined;
  }

  ignoresCase(field: Field): boolean {
    const collation = this.collation ?? this.collated;
    return this.caseless.includes(field) || (typeof collation === 'object' && (collation.strength ?? 3) < 3);
  }

  foldingOf(field: Field | undefined): Folding {
    return field && (this.collation || this.collated || this.caseless.includes(field)) ? 'loose' : 'exact';
  }

  /** The documents that the database finds, best first, less those that `agrees` rejects. */
  async matching(conditions: Condition[], agrees: (match: Match, row: Row) => boolean): Promise<Row[]> {
    const matches = conditions.map(([key, value]) => {
      const field = this.conditionField(key);
      return new Match(this.model, field, value, this.caseless.includes(field));
    });
    if (matches.length === 0 || matches.some(({ filter }) => !filter)) return [];
    const first = { sort: { _id: 1 }, limit: MAX_CANDIDATES } as const;
    let filters = matches.map(({ filter }) => filter!);
    if (matches.some(({ ignoresCase }) => ignoresCase)) {
      // A collation applies to a whole query, so the other conditions and the scope are asked again without it.
      const collation = (this.collation?.strength ?? 3) < 3 ? this.collation : IGNORING_CASE;
      const ids = (await this.search(filters, { ...first, collation })).map(({ _id }) => _id);
      filters = [{ _id: { $in: ids } }, ...filters.filter((_, index) => !matches[index]!.ignoresCase)];
    }
    const rows = (await this.search(filters, first)).filter((row) =>
      matches.every((one) => agrees(one, row)),
    );
    const ranks = new Map(rows.map((row) => [row, matches.map((match) => match.rankOf(row)).join('')]));
    return rows.sort((a, b) => ranks.get(a)!.localeCompare(ranks.get(b)!));
  }

  /** The documents that the database finds equal, which a collation may make more than one. */
  having({ path }: Field, stored: unknown): Promise<Row[]> {
    return this.search([{ [path]: { $eq: stored } }], { sort: { _id: 1 }, limit: 10 });
  }

  /** Whatever the scope and the tenant. */
  find(filter: Row, options: mongo.FindOptions, session?: ClientSession): Promise<Row[]> {
    return this.db.read(
      (limits) =>
        this.db
          .collection(this.name)
          .find(filter, { ...limits, ...options })
          .toArray(),
      session,
    );
  }

  /** The field's texts at one end of the collection, whatever the scope. */
  async sample({ path }: Field, end: 1 | -1, limit: number): Promise<string[]> {
    const rows = await this.find({}, { projection: { [path]: 1 }, sort: { _id: end }, limit });
    return rows.flatMap((row) => valuesAt(row, path)).filter((one) => typeof one === 'string');
  }

  /** `null` if there is no such document. */
  async read(id: unknown, { path }: Field): Promise<unknown> {
    const filter = this.documentOf(id);
    const [row] = filter ? await this.find(filter, { projection: { [path]: 1 } }, this.session) : [];
    return valuesAt(row, path)[0] ?? null;
  }

  /** Writes one field, in its stored form. With `expected`, only while the field holds that; `''` stands for nothing too. */
  async update(id: unknown, field: Field, stored: unknown, expected?: string): Promise<boolean> {
    const { path, type } = field;
    if (field.isInList) throw new TypeError(`"${path}" is a list or lies in one, so nothing was written.`);
    assertFits(field, stored);
    const given = currentTransaction();
    if (given && !isSessionOf(this.model, given))
      throw new TypeError(
        "auth.within() was given no session of this model's connection, so nothing was written.",
      );
    const filter = this.documentOf(id);
    if (!filter) return false;
    if (expected !== undefined) filter[path] = { $in: expected === '' ? ['', null] : [expected] };
    // Two nulls collide in a sparse unique index. But Mongoose would fill a missing field with its default.
    const isRemoved = stored === null && type.options.default === undefined;
    const change = isRemoved ? { $unset: { [path]: 1 as const } } : { $set: { [path]: stored } };
    const concern = this.model.schema.get('writeConcern');
    const { matchedCount } = await this.db.write(
      (limits) => this.db.collection(this.name, concern).updateOne(filter, change, limits),
      this.session,
    );
    return matchedCount > 0;
  }

  /** Whether a unique index would refuse a second user with nothing in this field. */
  async collidesWhenEmpty({ path, type }: Field): Promise<boolean> {
    // A migration may have made one that the schema does not know, and the schema's may not be built yet.
    const built = await this.db.read((limits) =>
      this.db
        .collection(this.name)
        .indexes(limits)
        .catch((error: unknown) =>
          lacksPrivilege(error) || isMissingCollection(error) ? [] : Promise.reject(error),
        ),
    );
    const declared = this.model.schema.indexes().map(([key, options]) => ({ ...options, key }));
    return [...built, ...declared].some(({ key, unique, sparse }) => {
      const skipsIt = sparse && Object.keys(key).length === 1 && type.options.default === undefined;
      return unique && path in key && !skipsIt;
    });
  }

  private get collation(): mongo.CollationOptions | undefined {
    return this.model.schema.get('collation');
  }

  private conditionField(key: string): Field {
    const field = this.fields.find(key);
    // Under whatever name, the hash is not for searching.
    if (field && field !== this.fields.password) return field;
    throw new AuthException(
      'unknown_credential',
      `${JSON.stringify(key.slice(0, 64))} is no field to find a user by.`,
    );
  }

  /** `undefined` if no document of the current tenant can have this id. */
  private documentOf(id: unknown): Row | undefined {
    const [_id, tenant] = [storedFormOf(this.model, this.fields.id, id), this.tenantFilter()];
    return _id === undefined || !tenant ? undefined : { ...tenant, _id: { $eq: _id } };
  }

  /** `undefined` if no document can be the current tenant's. */
  private tenantFilter(): Row | undefined {
    const { tenant } = this.fields;
    if (!tenant) return {};
    const stored = storedFormOf(this.model, tenant, currentTenantId());
    return stored === undefined ? undefined : { [tenant.path]: { $eq: stored } };
  }

  private async search(filters: Row[], options: mongo.FindOptions): Promise<Row[]> {
    const ofTenant = this.tenantFilter();
    if (!ofTenant) return [];
    const filter = { $and: [...filters, ...this.scope, ofTenant] };
    const rows = await this.find(filter, { collation: this.collation, ...options }, this.session);
    const { tenant } = this.fields;
    // A collation or a cast may take "ACME" for "acme". To us those are two tenants, with other second factors.
    return tenant ? rows.filter((row) => tenantIn(row, tenant) === currentTenantId()) : rows;
  }
}

/** `null` unless the document names exactly one. */
function tenantIn(row: Row, { path }: Field): string | null {
  const [id, ...more] = valuesAt(row, path);
  return more.length > 0 ? null : textOf(id);
}

export function discriminatorOf({ schema }: UserModel) {
  return (schema as { discriminatorMapping?: { key: string; value: unknown; isRoot: boolean } })
    .discriminatorMapping;
}

/** Without a model: of any client. */
export function isSessionOf(model: UserModel | undefined, given: object): given is ClientSession {
  const { client, inTransaction } = given as { client?: object; inTransaction?: unknown };
  return (
    typeof inTransaction === 'function' &&
    client !== undefined &&
    client === (model?.db.getClient() ?? client)
  );
}
