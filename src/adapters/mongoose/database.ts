import { setTimeout as sleep } from 'node:timers/promises';
import type { ClientSession, Connection, mongo } from 'mongoose';
import { Attempt } from '../../sql/attempt.js';
import { misconfigured, unavailable } from '../../support/errors.js';
import { withoutValues } from './server-errors.js';

/** A document as the driver gives it. */
export type Row = Record<string, unknown>;

/** What every command must be given. */
export interface Limits {
  maxTimeMS: number;
  signal: AbortSignal;
  session?: ClientSession;
}

type Work<T> = (limits: Limits) => Promise<T>;

const DEFAULT_TIMEOUT = 5000;
const START_UP_TIMEOUT = 60_000;
/** The server gives up a little before we do, so that its answer tells us that nothing was written. */
const SERVER_SHARE = 0.9;
const KILLING_TIME = 1000;
const BATCH = 500;

const keys = new WeakMap<object, Map<string, object>>();

/**
 * Runs commands on the database of a Mongoose connection, with a time limit. They go straight to the driver, and so
 * past Mongoose's buffer, its hooks, its debug log and its `transactionAsyncLocalStorage`.
 */
export class MongoDatabase {
  constructor(
    readonly connection: Connection,
    option: string,
    private readonly timeout = DEFAULT_TIMEOUT,
  ) {
    const { version } = connection.base;
    const [major = 0, minor = 0] = version.split('.').map(Number);
    // An earlier driver takes no signal, and would send a write that we have given up once the server is back.
    if (major < 8 || (major === 8 && minor < 10))
      throw misconfigured(
        option,
        `needs Mongoose 8.10 or later, and this app has ${version}. Upgrade mongoose.`,
      );
  }

  /** One object for each database of a client, since `useDb()` makes a new connection each time. Ask after a command. */
  get key(): object {
    const [client, name] = [this.connection.getClient(), this.native.databaseName];
    const byName = keys.get(client) ?? new Map<string, object>();
    if (!byName.has(name)) keys.set(client, byName.set(name, {}));
    return byName.get(name)!;
  }

  /** For use inside `read`, `write` and `prepare`, which wait until Mongoose has connected. */
  get native(): mongo.Db {
    return this.connection.db!;
  }

  /** Whatever the app has set, it reads the newest data on the primary, and its writes are acknowledged. */
  collection<T extends mongo.Document = Row>(name: string): mongo.Collection<T> {
    const { native } = this;
    return native.collection<T>(name, {
      readPreference: 'primary',
      readConcern: { level: 'local' },
      writeConcern: native.writeConcern?.w === 0 ? { w: 1 } : native.writeConcern,
    });
  }

  /** `undefined` if there is no such collection. */
  async describe(name: string, limits: Limits): Promise<mongo.CollectionInfo | undefined> {
    const options = { ...limits, nameOnly: false, readPreference: 'primary' } as const;
    return (await this.native.listCollections({ name }, options).toArray())[0];
  }

  /** The `_id` of every document in this range, in batches. */
  async *idsIn(name: string, range?: Row): AsyncIterable<unknown[]> {
    const options = { projection: { _id: 1 }, sort: { _id: 1 }, limit: BATCH, batchSize: BATCH } as const;
    for (let rest = range, more = true; more;) {
      const filter: Row = rest ? { _id: rest } : {};
      const rows = await this.read((limits) =>
        this.collection(name)
          .find(filter, { ...limits, ...options })
          .toArray(),
      );
      yield rows.map(({ _id }) => _id);
      more = rows.length === BATCH;
      rest = { ...range, $gt: rows.at(-1)?._id };
    }
  }

  /** Any failure is an outage. */
  read<T>(work: Work<T>, session?: ClientSession): Promise<T> {
    return this.attempt(work, this.timeout, () => session).catch(asOutage);
  }

  /** As `read`. Without the app's session, it runs in one of its own, by which we can stop it on the server. */
  async write<T>(work: Work<T>, session?: ClientSession): Promise<T> {
    let own: ClientSession | undefined;
    const open = () =>
      session ?? (own = this.connection.getClient().startSession({ causalConsistency: false }));
    try {
      return await this.attempt(work, this.timeout, open).catch(asOutage);
    } finally {
      await own?.endSession();
    }
  }

  /** For start-up, which waits longer, and reads the error's `code`. */
  prepare<T>(work: Work<T>): Promise<T> {
    return this.attempt(work, Math.max(this.timeout, START_UP_TIMEOUT), () => undefined);
  }

  private attempt<T>(
    work: Work<T>,
    timeout: number,
    openSession: () => ClientSession | undefined,
  ): Promise<T> {
    return Attempt.run(timeout, async (attempt) => {
      attempt.waitingFor = 'Mongoose has not connected.';
      while (!this.connection.db) {
        await sleep(20);
        attempt.assertWanted();
      }
      attempt.waitingFor = 'MongoDB has no primary that answers, or all connections of the pool are in use.';
      const controller = new AbortController();
      try {
        const session = openSession();
        attempt.onGiveUp = () => {
          controller.abort();
          return session && this.kill(session);
        };
        return await work({
          maxTimeMS: Math.ceil(timeout * SERVER_SHARE),
          signal: controller.signal,
          session,
        });
      } catch (error) {
        throw withoutValues(error);
      }
    });
  }

  /** The server goes on with a write whose connection has closed. This stops it, and aborts the session's transaction. */
  private kill(session: ClientSession): Promise<unknown> {
    // The driver then lends this session to nobody else, whose work a late kill would stop.
    session.serverSession.isDirty = true;
    const signal = AbortSignal.timeout(Math.min(Math.ceil(this.timeout), KILLING_TIME));
    return this.native.command({ killSessions: [session.id] }, { signal });
  }
}

function asOutage(error: unknown): never {
  throw unavailable('A query', error);
}
