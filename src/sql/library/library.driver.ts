import type {
  SqlAttempt,
  SqlDialect,
  SqlDriver,
  SqlResult,
  SqlStatement,
} from '../../contracts/sql-driver.js';
import { messageOf } from '../../support/errors.js';
import { currentTransaction } from '../../support/transaction.js';
import type { DriverExtras } from '../driver-extras.js';
import { serverErrorOf } from '../server-errors.js';
import type { Job, Library } from './library.js';
import { ServerRunner } from './server-runner.js';
import { SqliteRunner } from './sqlite-runner.js';

/** Our SQL through Prisma or Drizzle. */
export class LibraryDriver<H extends object> implements SqlDriver {
  readonly dialect: SqlDialect;
  readonly gatehouseExtras: DriverExtras;
  readonly #runner: ServerRunner<H> | SqliteRunner<H>;

  constructor(readonly library: Library<H>) {
    this.dialect = library.dialect;
    const sqlite = library.dialect === 'sqlite' ? new SqliteRunner(library) : undefined;
    this.#runner = sqlite ?? new ServerRunner(library);
    this.gatehouseExtras = {
      ...library.extras,
      missesEnds: true,
      keepMarksIn: sqlite && ((table) => void (sqlite.marks = table)),
    };
  }

  get isSharable(): boolean {
    // On SQLite, even a read of our own records runs inside `auth.within()`.
    return this.library.isSharable && !(this.dialect === 'sqlite' && currentTransaction());
  }

  joins(transaction: object): boolean {
    return this.library.joins(transaction);
  }

  query(statement: SqlStatement, attempt: SqlAttempt): Promise<SqlResult> {
    return this.use(this.library.client, attempt, statement, (on, tag) =>
      this.library.send(on, { ...statement, text: tag + statement.text }),
    );
  }

  /** For a query that the library writes. `client` may be an extended one. */
  async use<T>(client: H, attempt: SqlAttempt, statement: Partial<SqlStatement>, job: Job<H, T>): Promise<T> {
    try {
      return await this.#runner.run(client, attempt, statement, job);
    } catch (error) {
      // Drizzle's own message lists the parameters, and Prisma's quotes source code.
      const { code, errno, message = messageOf(error), detail } = serverErrorOf(error);
      const said = message.trim().split('\n').pop();
      throw Object.assign(new Error(said || String(code)), { code, errno, detail });
    }
  }
}
