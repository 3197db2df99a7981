// src/pg.driver.ts
import type { SqlDriver } from 'nestjs-gatehouse';
import type { Pool, PoolClient } from 'pg';

export function pgDriver(pool: Pool): SqlDriver {
  const clients = new WeakSet<object>();
  pool.on('acquire', (client) => {
    // Without a listener, a connection that breaks while it is in use would end the process.
    if (!clients.has(client)) clients.add(client.on('error', () => undefined));
  });

  return {
    dialect: 'postgres',
    isSharable: true,
    joins: (client) => clients.has(client),

    async query({ text, parameters, writes, transaction }, attempt) {
      const client = (transaction as PoolClient | undefined) ?? (await pool.connect());
      const begins = writes && !transaction;
      try {
        attempt.assertWanted();
        // The server rolls back what a closed connection has not committed.
        attempt.onGiveUp = () => client.end();
        if (begins) await client.query('BEGIN');
        const { rows, rowCount } = await client.query(text, parameters);
        if (begins) {
          attempt.beforeCommit();
          await client.query('COMMIT');
        }
        return { rows, affected: rowCount ?? 0 };
      } catch (error) {
        if (begins) await client.query('ROLLBACK').catch(() => undefined);
        throw error;
      } finally {
        if (!transaction) client.release();
      }
    },
  };
}
