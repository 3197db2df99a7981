// src/pg.driver.ts
import type { SqlAttempt, SqlDriver, SqlStatement } from 'nestjs-gatehouse';
import type { Pool, PoolClient } from 'pg';

export class PgDriver implements SqlDriver {
  readonly dialect = 'postgres';
  readonly isSharable = true;
  private readonly open = new WeakMap<object, PoolClient>();

  constructor(private readonly pool: Pool) {
    // Without these listeners, a connection that breaks would end the process.
    pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  }

  async query({ text, parameters, writes, transaction }: SqlStatement, attempt: SqlAttempt) {
    const run = async (client: PoolClient) => {
      attempt.assertWanted();
      // The server rolls back what a closed connection has not committed.
      attempt.onGiveUp = () => client.end();
      const { rows, rowCount } = await client.query(text, parameters);
      if (writes && !transaction) attempt.beforeCommit();
      return { rows, affected: rowCount ?? 0 };
    };
    if (transaction) return run(this.open.get(transaction)!);
    if (writes) return this.transaction(({ client }) => run(client));
    const client = await this.pool.connect();
    return run(client).finally(() => client.release());
  }

  joins(transaction: object) {
    return this.open.has(transaction);
  }

  /** For your own code too: `driver.transaction((transaction) => auth.within(transaction)…)`. */
  async transaction<T>(work: (transaction: { client: PoolClient }) => Promise<T>): Promise<T> {
    const client = await this.pool.connect();
    const transaction = { client };
    try {
      await client.query('BEGIN');
      this.open.set(transaction, client);
      const result = await work(transaction).finally(() => this.open.delete(transaction));
      await client.query('COMMIT');
      return result;
    } catch (error) {
      await client.query('ROLLBACK').catch(() => undefined);
      throw error;
    } finally {
      client.release();
    }
  }
}
