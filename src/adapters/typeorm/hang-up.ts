import { connect } from 'node:net';
import type { DataSource } from 'typeorm';
import { atMost } from '../../support/deadline.js';

// Neither server notices a closed connection while its statement waits for a lock, and such waiters would use up
// `max_connections`. So the statement is cancelled too, on a connection of its own: the pool may have none free.

/** What we use of a client of `pg` or `mysql2`. */
export interface Client {
  query(sql: string, done: (error?: Error | null, rows?: unknown[]) => void): unknown;
  on(event: 'error', listener: () => void): unknown;
  end(): unknown;
  destroy?(): void;
  host?: string;
  port?: number;
  processID?: number;
  secretKey?: number;
  threadId?: number;
  config?: { stream?: unknown };
}

/** `mysql2`, or the older `mysql`, which does not export its class. */
interface MysqlLibrary {
  Connection?: new (options: { config: object }) => Client;
  createConnection(config: object): Client;
}

const CANCEL_REQUEST = 80877102;
/** How long the caller waits to hear that its statement was cancelled. */
const PATIENCE = 250;
const KILL_TIMEOUT = 5000;

/** The server rolls back what a closed connection has not committed, and the pool opens another. */
export async function hangUpOnPostgres(client: Client): Promise<void> {
  await cancelQuery(client);
  Promise.resolve(client.end()).catch(() => undefined);
}

/** `waited` is how long the statement has been on the server, in milliseconds. */
export async function hangUpOnMysql(client: Client, { driver }: DataSource, waited: number): Promise<void> {
  const { threadId, config } = client;
  client.destroy?.();
  // A socket that the app has handed to the driver cannot be opened a second time.
  if (!Number.isSafeInteger(threadId) || !config || typeof config.stream === 'object') return;
  const { mysql } = driver as unknown as { mysql: MysqlLibrary };
  const other = mysql.Connection ? new mysql.Connection({ config }) : mysql.createConnection(config);
  const answered = new Promise<boolean>((resolve) => {
    other.on('error', () => resolve(false));
    // One host name may lead to several servers, and on another this thread id is somebody else's.
    // So we kill the statement only if it has run for as long as ours has.
    const ours = `ID = ${threadId} AND COMMAND = 'Query' AND ABS(TIME - ${Math.round(waited / 1000)}) <= 2`;
    other.query(`SELECT ID FROM information_schema.PROCESSLIST WHERE ${ours}`, (failure, rows) => {
      if (rows?.length) other.query(`KILL QUERY ${threadId}`, (error) => resolve(!error));
      else resolve(!failure);
    });
  });
  const closing = atMost(KILL_TIMEOUT, answered).then((ok) => (ok ? other.end() : other.destroy?.()));
  await atMost(PATIENCE, closing);
}

function cancelQuery({ host, port, processID, secretKey }: Client): Promise<unknown> {
  if (!host || !port || typeof processID !== 'number' || typeof secretKey !== 'number')
    return Promise.resolve();
  const request = Buffer.alloc(16);
  [16, CANCEL_REQUEST, processID, secretKey].forEach((word, index) =>
    request.writeInt32BE(word | 0, index * 4),
  );
  const socket = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
  socket.setTimeout(PATIENCE, () => socket.destroy()).on('error', () => undefined);
  socket.resume().write(request);
  return new Promise((resolve) => socket.once('close', resolve));
}
