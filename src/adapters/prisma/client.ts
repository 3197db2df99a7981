// What we use of a Prisma client. It shows its columns and its extensions only in members that are not public.
import { misconfigured } from '../../support/errors.js';

export interface Field {
  name: string;
  kind: 'scalar' | 'enum' | 'object';
  type: string;
  dbName?: string | null;
}

interface Adapter {
  adapterName?: string;
  config?: { max?: number; connectionLimit?: number } | string;
  externalPool?: { options?: { max?: number } } | null;
  options?: { schema?: string };
}

export interface Client {
  $queryRawUnsafe(text: string, ...parameters: unknown[]): PromiseLike<Record<string, unknown>[]>;
  $executeRawUnsafe(text: string, ...parameters: unknown[]): PromiseLike<number>;
  $transaction<T>(work: (transaction: Client) => Promise<T>, options: object): Promise<T>;
  /** A transaction lacks it. */
  $connect?: unknown;
  /** Of the extension for read replicas. */
  $primary?(): Client;
  _clientVersion: string;
  _activeProvider: string;
  /** One for a client, its extensions and its transactions. */
  _engine: object;
  /** Without extensions. */
  _originalClient: Client;
  _runtimeDataModel: { models: Record<string, { dbName?: string | null; fields: Field[] }> };
  _engineConfig: { inlineSchema?: string; adapter?: Adapter };
  _extensions: {
    isEmpty(): boolean;
    getAllQueryCallbacks(model: string, operation: string): unknown[];
    getAllComputedFields(model: string): object | undefined;
  };
  /** `$use`, up to 6.13. */
  _middlewares?: { length(): number };
}

export function readClient(given: unknown, option: string): Client {
  const client = given as Client | undefined;
  if (typeof client?.$queryRawUnsafe !== 'function' && client?._activeProvider !== 'mongodb')
    throw misconfigured(
      option,
      'must be a Prisma client, or the injection token of one that a module provides.',
    );
  const [major = 0, minor = 0] = String(client._clientVersion).split('.').map(Number);
  // `omit` came with 6.2.
  const isOld = major < 6 || (major === 6 && minor < 2);
  if (
    isOld ||
    !client._runtimeDataModel ||
    !client._originalClient ||
    !client._extensions?.getAllQueryCallbacks
  )
    throw misconfigured(option, `is of Prisma ${client._clientVersion}. Use 6.2 or a later 6, or 7.`);
  if (!client.$connect) throw misconfigured(option, 'is a transaction. Give the client.');
  return client;
}
