import { types } from 'node:util';
import type { ModuleRef } from '@nestjs/core';
import { storeIn } from '../adapters/mongoose/app-database.js';
import { MongoDatabase } from '../adapters/mongoose/database.js';
import type { ModelSource } from '../adapters/mongoose/users/collections.js';
import type { UserModel } from '../adapters/mongoose/users/fields.js';
import { MongooseUserProvider } from '../adapters/mongoose/users/mongoose-user.provider.js';
import { isFound, isTenantFunction } from '../config/databases.js';
import { defineProvider, tenancyOf } from '../config/define-provider.js';
import type { ProviderDefinition } from '../config/definitions.js';
import { TABLE_COLUMNS, TABLE_OPTIONS } from '../config/table-providers.js';
import type { GenericUser } from '../contracts/user-provider.js';
import { misconfigured } from '../support/errors.js';
import { assertKnownOptions } from '../support/options.js';
import type { Uninferred } from '../support/uninferred.js';
import type { TableOptions } from '../providers/table-options.js';
import { injected, timeoutOf } from './injected.js';

type ModelOf<U> = (new () => U) & { readonly modelName: string };
/** The last form lets an object literal have Mongoose's other options. */
type Populate = string | { path: string } | { path: string; [option: string]: unknown };

export interface MongooseProviderOptions<U extends object = object> extends TableOptions {
  /**
   * The model, or its injection token: `getModelToken(User.name)`. A function gives each tenant a database of its own.
   * It is asked once a request, so it must keep its models, and `null` says that there is no such tenant.
   */
  model?:
    | ModelOf<U>
    | string
    | symbol
    | ((tenant: string) => ModelOf<U> | null | undefined | Promise<ModelOf<U> | null | undefined>);
  /** Loaded with every user, as Mongoose's `populate()` takes it: `'team'`, or `[{ path: 'team', select: 'name' }]`. */
  populate?: Populate | readonly Populate[];
}

/** Users from a Mongoose model. With a token, `mongooseProvider<UserDocument>(…)` gives them a type. */
export function mongooseProvider<U extends object = GenericUser>(
  given: MongooseProviderOptions<U>,
): ProviderDefinition<Uninferred<U>> {
  return defineProvider(given, (options) => {
    const perTenant = perTenantOf(options?.model);
    const openStore = (modules: ModuleRef) =>
      storeIn(() => {
        const { db } = modelOf(injected(modules, options.model), 'providers');
        return new MongoDatabase(db, 'store', timeoutOf(modules, undefined, 'store'));
      });
    return {
      openStore: perTenant ? undefined : openStore,
      tenancy: tenancyOf(perTenant !== undefined, options?.tenantColumn),
      create(option, hasher, modules) {
        assertKnownOptions(option, options, ['model', 'populate', ...TABLE_OPTIONS]);
        assertKnownOptions(`${option}.columns`, options.columns ?? {}, TABLE_COLUMNS);
        const source: ModelSource = {
          isPerTenant: perTenant !== undefined,
          async find(tenant) {
            if (!perTenant) return modelOf(injected(modules, options.model), `${option}.model`);
            const found = await perTenant(tenant!);
            return isModel(found) || isFound(found)
              ? modelOf(injected(modules, found), `${option}.model`)
              : null;
          },
          databaseOf: ({ db }) => new MongoDatabase(db, option, timeoutOf(modules, options.timeout, option)),
        };
        return new MongooseUserProvider(option, options, hasher, source);
      },
    };
  });
}

const isModel = (value: unknown): value is UserModel =>
  typeof value === 'function' && 'modelName' in value && 'hydrate' in value;

/** A model is a function too. */
function perTenantOf(given: unknown): ((tenant: string) => unknown) | undefined {
  return !isModel(given) && isTenantFunction(given) ? given : undefined;
}

function modelOf(found: unknown, option: string): UserModel {
  // We would keep reading the database that it led to first.
  if (types.isProxy(found))
    throw misconfigured(
      option,
      'has a proxy for a model. To give each tenant a database, use (tenant) => model.',
    );
  if (isModel(found)) return found;
  throw misconfigured(
    option,
    'needs a Mongoose model, or the token of one that is not request-scoped. Import MongooseModule.forFeature() in any module, and give getModelToken(User.name).',
  );
}
