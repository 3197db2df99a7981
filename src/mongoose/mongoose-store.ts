import type { Connection } from 'mongoose';
import { storeIn } from '../adapters/mongoose/app-database.js';
import { MongoDatabase } from '../adapters/mongoose/database.js';
import type { StoreDefinition } from '../config/sql-store.js';
import type { Duration } from '../support/duration.js';
import { misconfigured } from '../support/errors.js';
import { assertKnownOptions } from '../support/options.js';
import { injected, timeoutOf } from './injected.js';

export interface MongooseStoreOptions {
  /** A Mongoose connection, or its injection token: `getConnectionToken()`. */
  connection: { useDb(name: string): unknown } | string | symbol;
  /** Of the collections' names. Default `'auth_'`. */
  prefix?: string;
  /** How long a query may wait. Default: the module's `timeout`. */
  timeout?: Duration;
}

/** Our records in collections on a Mongoose connection, for `store` or `lastingStore`. */
export function mongooseStore(options: MongooseStoreOptions): StoreDefinition {
  assertKnownOptions('store', options, ['connection', 'prefix', 'timeout']);
  const { prefix, timeout } = options;
  if (prefix !== undefined && !/^\w{1,32}$/.test(prefix))
    throw misconfigured('store.prefix', 'must be 1 to 32 letters, digits or "_".');
  return {
    open: (modules) =>
      storeIn(() => {
        const connection = injected(modules, options.connection) as Connection | undefined;
        if (typeof connection?.useDb !== 'function')
          throw misconfigured(
            'store.connection',
            'must be a Mongoose connection, or the token of one. Import MongooseModule.forRoot(), and give getConnectionToken().',
          );
        return new MongoDatabase(connection, 'store', timeoutOf(modules, timeout, 'store'));
      }, prefix),
  };
}
