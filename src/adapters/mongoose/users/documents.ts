import type { Document, PopulateOptions, QueryOptions } from 'mongoose';
import { mapFew } from '../../../support/map-few.js';
import type { Row } from '../database.js';
import { pathsOf, type Fields, type UserModel } from './fields.js';
import { concealForeignSecrets, copyWithout, hideSecrets, isDocument, neverSelect } from './hiding.js';
import { populateList } from './relations.js';
import { discriminatorOf, type UserRows } from './user-rows.js';
import { textOf } from './values.js';

const FINDERS = ['find', 'findOne'] as const;
type User = Document<unknown>;
type Finder = (typeof FINDERS)[number];

/** Makes a stored document into the user that Mongoose would give, in the caller's own async context. */
export class Documents {
  private readonly model: UserModel;
  /** The app's hooks on these may hide a user, as a soft-delete plugin does, so a user must pass each. */
  private readonly finders: Finder[];
  private readonly unselected = new Map<UserModel, string[]>();

  constructor(
    private readonly rows: UserRows,
    private readonly fields: Fields,
    private readonly populate: unknown,
  ) {
    this.model = rows.model;
    this.finders = customisedFinders(rows.model);
  }

  /** `null` if the app's hooks hide this user. */
  async from(row: Row): Promise<User | null> {
    const { model, rows, finders } = this;
    if (finders.length === 0 && this.populate === undefined) return this.hydrate(row);
    return rows.db.read(async ({ maxTimeMS, session }) => {
      const options = { maxTimeMS, session, readPreference: 'primary', lean: false };
      const load = async () => {
        const user = finders.length > 0 ? await this.throughHooks(row, options) : this.hydrate(row);
        if (!user) return null;
        // A session runs one command at a time.
        await mapFew(
          this.populateWith(this.populate, options),
          (one) => user.populate(one),
          session ? 1 : Infinity,
        );
        hideSecrets(user, model, this.fields);
        // The request keeps its user for longer than the transaction lasts.
        if (session) user.$session(null);
        return user;
      };
      // Only `auth.within()` joins a transaction, also where Mongoose would do so by itself.
      const ambient = (model.base as { transactionAsyncLocalStorage?: AsyncStore })
        .transactionAsyncLocalStorage;
      return ambient ? ambient.run({ session }, load) : load();
    }, rows.session);
  }

  private async throughHooks(row: Row, options: QueryOptions): Promise<User | null> {
    let user: User | null = null;
    for (const finder of this.finders) {
      const filter = { _id: row._id } as Row;
      const query = finder === 'find' ? this.model.find(filter) : this.model.findOne(filter);
      neverSelect(query, this.fields.hidden);
      const [found] = [await query.setOptions(options)].flat() as unknown[];
      const plain = isDocument(found) ? found._doc : (found as Row | null | undefined);
      if (!plain || textOf(plain._id) !== textOf(row._id)) return null;
      user = isDocument(found) ? (found as unknown as User) : this.hydrate(plain);
    }
    return user;
  }

  /** The `populate` option as a list, with our options at every depth. */
  private populateWith(given: unknown, options: QueryOptions): PopulateOptions[] {
    return populateList(given).map(({ populate, transform, ...own }) => ({
      ...own,
      ...(populate !== undefined && { populate: this.populateWith(populate, options) }),
      ...(transform && {
        // It may copy a secret to where we would not find it.
        transform: (found: unknown, id: unknown): unknown => {
          hideSecrets(found, this.model, this.fields);
          return transform(found, id);
        },
      }),
      // Start-up has checked the paths, and one of them may belong to another discriminator than this user's.
      strictPopulate: false,
      options: { ...own.options, ...options },
    }));
  }

  private hydrate(row: Row): User {
    const key = discriminatorOf(this.model)?.key;
    const isOwn = (one: UserModel) => key !== undefined && discriminatorOf(one)?.value === row[key];
    const model = (Object.values(this.model.discriminators ?? {}) as UserModel[]).find(isOwn) ?? this.model;
    const paths = this.unselectedIn(model);
    const user = model.hydrate(copyWithout(row, paths), Object.fromEntries(paths.map((path) => [path, 0])));
    if (isDocument(user)) concealForeignSecrets(user._doc, this.fields);
    return user;
  }

  /** Our secrets, and what has `select: false`, which `hydrate` knows nothing of. */
  private unselectedIn(model: UserModel): string[] {
    let paths = this.unselected.get(model);
    if (!paths) {
      const own = pathsOf(model.schema).filter(([, type]) =>
        [type, type.getEmbeddedSchemaType()].some(
          (one) => (one as { selected?: boolean })?.selected === false,
        ),
      );
      paths = [...this.fields.hidden, ...own.map(([path]) => path.replace(/\.\$\*$/, ''))];
      this.unselected.set(model, paths);
    }
    return paths;
  }
}

interface AsyncStore {
  run<T>(store: object, work: () => T): T;
}

/** Those that have hooks, or that a plugin has replaced. Where we cannot tell, both. */
function customisedFinders(model: UserModel): Finder[] {
  type Hooks = Map<string, { fn: unknown }[]>;
  const { _pres, _posts } = (model.schema as { s?: { hooks?: Record<string, Hooks> } }).s?.hooks ?? {};
  if (!(_pres instanceof Map && _posts instanceof Map)) return [...FINDERS];
  const [find, findOne] = FINDERS.map((name) => [
    ...[_pres, _posts].flatMap((hooks) => hooks.get(name)?.map(({ fn }) => fn) ?? []),
    ...(model[name] === model.base.Model[name] ? [] : [model[name]]),
  ]) as [unknown[], unknown[]];
  // A hook on /^find/ is on both, and need not run twice.
  const needsFind = find.some((one) => !findOne.includes(one));
  return FINDERS.filter((name) => (name === 'find' ? needsFind : findOne.length > 0));
}
