import type { DataSource, EntityManager, QueryResult, QueryRunner } from 'typeorm';
import type {
  SqlAttempt,
  SqlDialect,
  SqlDriver,
  SqlResult,
  SqlStatement,
} from '../../contracts/sql-driver.js';
import type { DriverExtras } from '../../sql/driver-extras.js';
import { misconfigured } from '../../support/errors.js';
import { currentTurn } from '../../support/turn.js';
import { joinedRunner } from './managers.js';
import { onPooledConnection, ownRunner } from './pooled-connection.js';
import { dependsOnRequest } from './sharing.js';
import { SqliteConnection } from './sqlite-connection.js';

const DIALECTS: Record<string, SqlDialect> = {
  postgres: 'postgres',
  mysql: 'mysql',
  mariadb: 'mysql',
  sqljs: 'sqlite',
  sqlite: 'sqlite',
  'better-sqlite3': 'sqlite',
};
const READ = /^\s*(SELECT|SHOW)\b/i;

const drivers = new WeakMap<DataSource, TypeormDriver>();

/** Plain SQL on a DataSource. It always asks the primary: a lagging replica would undo a revocation. */
export class TypeormDriver implements SqlDriver {
  readonly gatehouseExtras: DriverExtras;
  /** Worked out once for all the look-ups of a turn, which would share a query. */
  private routing?: { turn: number; dependsOnRequest: boolean };

  static of(dataSource: DataSource, option: string): TypeormDriver {
    let driver = drivers.get(dataSource);
    if (!driver)
      drivers.set(dataSource, (driver = new TypeormDriver(dataSource, dialectOf(dataSource, option))));
    // From now on, so that we know who began the first transaction that we meet.
    if (driver.dialect === 'sqlite') SqliteConnection.of(dataSource);
    return driver;
  }

  private constructor(
    readonly dataSource: DataSource,
    readonly dialect: SqlDialect,
  ) {
    const options = () => dataSource.options as { schema?: string; extra?: { options?: string } };
    this.gatehouseExtras = {
      get schema() {
        return options().schema;
      },
      get identity() {
        const [name, { schema, extra }] = [dataSource.driver.database, options()];
        return { name: name ?? null, address: JSON.stringify([name, schema, extra?.options]) };
      },
      isClosed: () => !dataSource.isInitialized,
      isIdle: (manager) => !(manager as EntityManager).queryRunner!.isTransactionActive,
    };
  }

  get isSharable(): boolean {
    const turn = currentTurn();
    if (this.routing?.turn !== turn)
      this.routing = { turn, dependsOnRequest: dependsOnRequest(this.dataSource) };
    if (this.routing.dependsOnRequest) return false;
    return this.dialect !== 'sqlite' || !SqliteConnection.of(this.dataSource).isInTransaction;
  }

  joins(manager: object): boolean {
    return joinedRunner(this.dataSource, manager) !== undefined;
  }

  query(statement: SqlStatement, attempt: SqlAttempt): Promise<SqlResult> {
    return this.use((runner) => queryOn(runner, statement), attempt, statement.transaction, statement);
  }

  /** Runs `work` on a connection. Without a `statement`, it only reads, through TypeORM itself. */
  use<T>(
    work: (runner: QueryRunner) => Promise<T>,
    attempt: SqlAttempt,
    manager: object | undefined,
    statement?: SqlStatement,
  ): Promise<T> {
    const { dataSource, dialect } = this;
    const joined = (manager as EntityManager | undefined)?.queryRunner;
    if (dialect !== 'sqlite')
      return onPooledConnection(dataSource, dialect, attempt, {
        work,
        writes: statement?.writes === true,
        joined,
      });
    // In SQLite a rollback also undoes the making of a table.
    const writes = statement !== undefined && !READ.test(statement.text);
    return SqliteConnection.of(dataSource).run(dataSource, attempt, { work, writes, joined }, statement);
  }

  /** For the app's hooks. The runner takes a connection only if they query. */
  async withRunner<T>(manager: object | undefined, work: (runner: QueryRunner) => Promise<T>): Promise<T> {
    if (manager) return work((manager as EntityManager).queryRunner!);
    const runner =
      this.dialect === 'sqlite' ? this.dataSource.createQueryRunner('master') : ownRunner(this.dataSource);
    try {
      return await work(runner);
    } finally {
      await runner.release();
    }
  }
}

/** Every statement runs on the migration's own connection, as it is. */
export function migrationDriver(runner: QueryRunner, option: string): SqlDriver {
  const dataSource = runner.manager.connection;
  const gatehouseExtras: DriverExtras = { schema: (dataSource.options as { schema?: string }).schema };
  const driver: SqlDriver = {
    dialect: dialectOf(dataSource, option),
    query: (statement) => queryOn(runner, statement),
  };
  return Object.assign(driver, { gatehouseExtras });
}

function dialectOf({ options: { type } }: DataSource, option: string): SqlDialect {
  const dialect = DIALECTS[type];
  if (dialect) return dialect;
  throw misconfigured(
    option,
    `uses a "${type}" DataSource. Use PostgreSQL, MySQL, MariaDB or SQLite, or a provider and a store of your own.`,
  );
}

async function queryOn(runner: QueryRunner, { text, parameters }: SqlStatement): Promise<SqlResult> {
  // Without a leading space, TypeORM's sqlite3 driver would not give the rows of an INSERT.
  const sent = text.startsWith('INSERT') && text.includes('RETURNING') ? ` ${text}` : text;
  const { records, affected = 0, raw }: QueryResult = await runner.query(sent, parameters, true);
  const { insertId, info } = (raw ?? {}) as { insertId?: unknown; info?: unknown };
  // Without its FOUND_ROWS flag, mysql2 counts changed rows only. "Rows matched: 1  Changed: 0" has both.
  const matched = typeof info === 'string' && /^\s*UPDATE/i.test(text) ? /\d+/.exec(info)?.[0] : undefined;
  return {
    rows: (records as SqlResult['rows'] | undefined) ?? [],
    affected: Number(matched ?? affected),
    insertId: Number(insertId),
  };
}
