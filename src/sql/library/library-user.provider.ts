import type { Hasher } from '../../hashing/hasher.js';
import type { Database } from '../database.js';
import type { Connection } from '../users/connection.js';
import type { TableBinding } from '../users/open-table.js';
import { TableUserProvider } from '../users/table-user.provider.js';
import type { TableOptions } from '../../providers/table-options.js';

/** Users as Prisma or Drizzle gives them. */
export class LibraryUserProvider<U extends object> extends TableUserProvider<U> {
  // oxlint-disable-next-line no-useless-constructor -- the parent's is protected
  constructor(
    option: string,
    options: TableOptions,
    hasher: Hasher,
    connection: Connection,
    bind: (db: Database) => TableBinding<U>,
  ) {
    super(option, options, hasher, connection, bind);
  }
}
