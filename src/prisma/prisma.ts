import { bindModel } from '../adapters/prisma/bind-model.js';
import type { Client } from '../adapters/prisma/client.js';
import { prismaDriver } from '../adapters/prisma/prisma.driver.js';
import type { ProviderDefinition } from '../config/definitions.js';
import {
  libraryProvider,
  libraryStore,
  type Adapter,
  type Given,
  type LibraryStoreOptions,
  type LibraryTableOptions,
  type PerTenant,
} from '../config/library-providers.js';
import type { StoreDefinition } from '../config/sql-store.js';
import type { GenericUser } from '../contracts/user-provider.js';
import type { Uninferred } from '../support/uninferred.js';

export interface PrismaProviderOptions<C = object, M extends string = string> extends LibraryTableOptions {
  /** The client, or its injection token. A function gives each tenant a database of its own. */
  client?: Given<C> | PerTenant<C>;
  /** As the client names it: `'user'`. */
  model?: M;
  /** Relations to load with every user, as `findMany` takes them. */
  include?: object;
}

export interface PrismaStoreOptions extends LibraryStoreOptions {
  /** The client, or its injection token. */
  client: Given<object>;
}

/** Any name will do where a token hides the client's type. */
type ModelName<C> = C extends { $transaction: unknown } ? keyof C & string : string;

/** Prisma notes a model's fields on its delegate, under a symbol. */
type FieldsOf<D> = unknown extends D
  ? GenericUser
  : D extends { [key: symbol]: { types: { payload: { scalars: infer U extends object } } } }
    ? U
    : GenericUser;

const adapter: Adapter<PrismaProviderOptions> = {
  key: 'client',
  options: ['model', 'include'],
  driverOf: prismaDriver,
  bind: (db, client, options, option) => bindModel(db, client as Client, options, option),
};

/** Users from a Prisma model. `prismaProvider<UserWithRoles>(…)` gives them a type of your own. */
export function prismaProvider<U extends object = never, C = object, M extends ModelName<C> = ModelName<C>>(
  options: PrismaProviderOptions<C, M>,
): ProviderDefinition<[U] extends [never] ? FieldsOf<M extends keyof C ? C[M] : unknown> : Uninferred<U>>;
export function prismaProvider(options: PrismaProviderOptions): ProviderDefinition {
  return libraryProvider(adapter, options);
}

/** Our records, in this client's database. It is the default where the first provider is a `prismaProvider`. */
export function prismaStore(options: PrismaStoreOptions): StoreDefinition {
  return libraryStore(adapter, options);
}
