import type { Hasher } from '../../../hashing/hasher.js';
import type { Connection } from '../../../sql/users/connection.js';
import { TableUserProvider } from '../../../sql/users/table-user.provider.js';
import type { EntityProviderOptions } from './entity-options.js';

/** Users as instances of a TypeORM entity. */
export class EntityUserProvider<U extends object = object> extends TableUserProvider<U> {
  /** @internal */
  constructor(option: string, options: EntityProviderOptions<U>, hasher: Hasher, connection: Connection) {
    super(option, options, hasher, connection, async (db) =>
      (await import('./bind-entity.js')).bindEntity(db, options, option),
    );
  }
}
