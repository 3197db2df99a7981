import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import mongoose, { type ConnectOptions } from 'mongoose';

export const MONGO_URL = process.env.TEST_MONGO_URL ?? 'mongodb://127.0.0.1:27017';

/** What the driver says by itself, to watch the server. */
const CHATTER = /^(hello|ismaster|endSessions|sasl\w+)$/i;

/** Stands between the driver and the server, to see commands, hold them, refuse them, or be down. */
export class Relay {
  hold?: (command: string) => Promise<void> | void;
  /** Gives the code of an error to answer with, in the server's place. */
  refuse?: (command: string) => number | undefined;
  isDown = false;
  private readonly sockets = new Set<Socket>();
  private readonly server = createServer({ noDelay: true }, (client) => this.serve(client));

  constructor(private readonly target: URL) {}

  /** Gives the URL that leads through it. */
  async open(): Promise<string> {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    const url = new URL(this.target);
    url.host = `127.0.0.1:${(this.server.address() as AddressInfo).port}`;
    return url.href;
  }

  cut(): void {
    this.isDown = true;
    for (const socket of this.sockets) socket.destroy();
  }

  close(): void {
    this.cut();
    this.server.close();
  }

  private serve(client: Socket): void {
    if (this.isDown) return void client.destroy();
    const server = connect({
      host: this.target.hostname,
      port: Number(this.target.port || 27017),
      noDelay: true,
    });
    for (const socket of [client, server]) {
      this.sockets.add(socket);
      socket.on('error', () => undefined);
      socket.on('close', () => [client, server].forEach((one) => this.sockets.delete(one.destroy())));
    }
    server.pipe(client);
    let [pending, sent] = [Buffer.alloc(0), Promise.resolve()];
    client.on('data', (chunk: Buffer) => {
      pending = Buffer.concat([pending, chunk]);
      while (pending.length >= 4 && pending.length >= pending.readInt32LE(0)) {
        const message = pending.subarray(0, pending.readInt32LE(0));
        pending = pending.subarray(message.length);
        // In an OP_MSG, the command's name is the first key of the first document.
        const name =
          message.readInt32LE(12) === 2013 ? message.toString('utf8', 26, message.indexOf(0, 26)) : 'hello';
        sent = sent.then(async () => {
          if (!CHATTER.test(name)) await this.hold?.(name);
          const code = this.refuse?.(name);
          if (code === undefined) server.write(message);
          else client.write(refusalOf(message, code));
        });
      }
    });
  }
}

function refusalOf(message: Buffer, code: number): Buffer {
  const body = mongoose.mongo.BSON.serialize({ ok: 0, code, errmsg: 'refused' });
  const head = Buffer.alloc(21);
  head.writeInt32LE(head.length + body.length, 0);
  head.writeInt32LE(message.readInt32LE(4), 8);
  head.writeInt32LE(2013, 12);
  return Buffer.concat([head, body]);
}

/** A connection to a new database. `close` drops that. */
export async function openDatabase(options: ConnectOptions = {}, { base = mongoose, url = MONGO_URL } = {}) {
  const relay = new Relay(new URL(url));
  const dbName = `gatehouse_${randomBytes(6).toString('hex')}`;
  const connection = await base
    .createConnection(await relay.open(), { dbName, directConnection: true, ...options })
    .asPromise();
  async function close(): Promise<void> {
    Object.assign(relay, { hold: undefined, refuse: undefined, isDown: false });
    await connection.dropDatabase();
    await connection.destroy();
    relay.close();
  }
  return { connection, relay, close };
}
