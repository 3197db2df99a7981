import type { AuditRecord, AuditSelection, AuditStore } from '../../contracts/audit-store.js';
import type { SqlResult } from '../../contracts/sql-driver.js';
import { messageOf } from '../../support/errors.js';
import type { Bind, Database, Statement } from '../database.js';
import { OWN_TABLES } from '../own-tables.js';
import { prepareAuditTable, recreateDroppedAudit, type AuditTableChoice } from './audit-schema.js';

const PRUNE_BATCH = 1000;

/** The audit log in a SQL table. */
export class SqlAuditStore implements AuditStore {
  readonly #table: string;

  static async open(db: Database, choice: AuditTableChoice): Promise<SqlAuditStore> {
    return new SqlAuditStore(db, await prepareAuditTable(db, choice), choice.mayCreate);
  }

  private constructor(
    private readonly db: Database,
    private readonly name: string,
    private readonly mayCreate: boolean,
  ) {
    this.#table = db.table(name);
  }

  async add({ tenant, at, owner, actor, data, source }: AuditRecord): Promise<boolean> {
    const [verb, onConflict] =
      this.db.dialect === 'mysql' ? ['INSERT IGNORE', ''] : ['INSERT', 'ON CONFLICT DO NOTHING'];
    const { affected } = await this.#run(
      (bind) => `${verb} INTO ${this.#table} (tenant, logged_at, owner, actor, data, source)
        VALUES (${[tenant, at, owner, actor, data, source].map(bind).join(', ')}) ${onConflict}`,
    );
    return affected === 1;
  }

  async list({ tenant, owner, actor, after, before, limit }: AuditSelection): Promise<AuditRecord[]> {
    const conditions = Object.entries({
      'tenant =': tenant,
      'owner =': owner,
      'actor =': actor,
      'logged_at >': after,
      'logged_at <': before,
    }).filter(([, value]) => value !== undefined);
    const { rows } = await this.#run(
      (bind) => `SELECT ${this.db.columnsOf(OWN_TABLES.audit)} FROM ${this.#table}
        WHERE ${conditions.map(([test, value]) => `${test} ${bind(value)}`).join(' AND ')}
        ORDER BY logged_at DESC LIMIT ${limit}`,
    );
    return rows.map(({ logged_at, ...row }) => ({ ...row, at: Number(logged_at) }) as AuditRecord);
  }

  async forget(tenant: string, user: string): Promise<void> {
    const where = (column: string, bind: Bind) =>
      `WHERE tenant = ${bind(tenant)} AND ${column} = ${bind(user)}`;
    await this.#run((bind) => `DELETE FROM ${this.#table} ${where('owner', bind)}`);
    await this.#run(
      (bind) => `UPDATE ${this.#table} SET actor = NULL, source = NULL ${where('actor', bind)}`,
    );
  }

  async prune(upTo: number): Promise<number> {
    const { affected } = await this.#run((bind) => {
      const oldest = `WHERE logged_at <= ${bind(upTo)} ORDER BY logged_at LIMIT ${PRUNE_BATCH}`;
      return this.db.dialect === 'mysql'
        ? `DELETE FROM ${this.#table} ${oldest}`
        : `DELETE FROM ${this.#table} WHERE logged_at IN (SELECT logged_at FROM ${this.#table} ${oldest})`;
    });
    return affected;
  }

  async #run(statement: Statement): Promise<SqlResult> {
    try {
      return await this.db.run(statement);
    } catch (error) {
      // A driver words "no such table" in the server's language, but always names the table.
      const isMissing = this.mayCreate && messageOf((error as Error).cause).includes(this.name);
      if (!isMissing || !(await recreateDroppedAudit(this.db, this.name))) throw error;
      return this.db.run(statement);
    }
  }
}
