import type { Hasher } from '../../hashing/hasher.js';
import { misconfigured } from '../../support/errors.js';
import { conceal } from '../../providers/foreign-secrets.js';
import type { TableOptions } from '../../providers/table-options.js';
import type { Connection } from './connection.js';
import { TableUserProvider } from './table-user.provider.js';
import { ownCopy } from './user-mapper.js';
import { GenericUser } from '../../contracts/user-provider.js';

export interface PlainTableOptions extends TableOptions {
  table: string;
  columns?: TableOptions['columns'] & { id?: string };
}

/** Users from a plain table, as objects whose properties are its columns. */
export class DatabaseUserProvider<U extends object = GenericUser> extends TableUserProvider<U> {
  /** @internal */
  constructor(option: string, options: PlainTableOptions, hasher: Hasher, connection: Connection) {
    if (typeof options.table !== 'string')
      throw misconfigured(`${option}.table`, "is missing. Give the table's name.");

    super(option, options, hasher, connection, () => ({
      source: { path: options.table, id: options.columns?.id },
      mapper(layout, hidden) {
        const columns = layout.columns.filter((column) => !hidden.includes(column));
        return {
          columns,
          idOf: (user) => (user as GenericUser)[layout.id.name],
          toUser(row) {
            const user = new GenericUser();
            for (const { name } of columns) user[name] = ownCopy(row[name]);
            for (const { name } of layout.concealed) conceal(user, name);
            return user as U;
          },
        };
      },
    }));
  }
}
