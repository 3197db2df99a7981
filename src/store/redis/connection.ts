import { misconfigured, unavailable } from '../../support/errors.js';

/** A client or cluster of node-redis or ioredis. The app connects and closes it. */
export interface RedisClient {
  get(key: string): Promise<unknown>;
  eval(...args: never[]): Promise<unknown>;
}

interface EitherClient {
  isReady?: boolean;
  status?: string;
  defineCommand?: unknown;
  eval(script: string, ...rest: unknown[]): Promise<unknown>;
}

/** One face for both clients. Every command names one key, so none spans cluster slots. */
export class RedisConnection {
  constructor(
    private readonly client: RedisClient,
    private readonly timeout: number,
  ) {
    if (typeof client?.get !== 'function' || typeof client.eval !== 'function') {
      throw misconfigured('store.client', 'must be a node-redis or ioredis client.');
    }
  }

  getEach(keys: string[]): Promise<unknown[]> {
    return this.guarded(() => Promise.all(keys.map((key) => this.client.get(key))));
  }

  run(script: string, key: string, ...values: (string | number)[]): Promise<unknown> {
    const client = this.client as EitherClient;
    const args = values.map(String);
    return this.guarded(() =>
      client.defineCommand
        ? client.eval(script, 1, key, ...args)
        : client.eval(script, { keys: [key], arguments: args }),
    );
  }

  /** Both clients queue commands while disconnected, which would turn an outage into a hang. */
  private async guarded<T>(command: () => Promise<T>): Promise<T> {
    const { isReady, status } = this.client as EitherClient;
    let timer: NodeJS.Timeout | undefined;
    try {
      if (isReady === false || status === 'reconnecting') throw new Error('the client is not connected');
      return await new Promise<T>((resolve, reject) => {
        timer = setTimeout(() => reject(new Error(`no answer in ${this.timeout} ms`)), this.timeout);
        command().then(resolve, reject);
      });
    } catch (error) {
      throw unavailable('A Redis command', error);
    } finally {
      clearTimeout(timer);
    }
  }
}
