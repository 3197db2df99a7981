// The client's own description of its models leaves these out, but it also holds the schema's text.
import type { Client } from './client.js';

/** The text between the braces of each `model` or `enum`, by name, without comments. */
function blocksOf(client: Client, keywords: string): Map<string, string> {
  const text = (client._engineConfig.inlineSchema ?? '').replace(/("(?:[^"\\\n]|\\.)*")|\/\/.*/g, '$1');
  const blocks = text.matchAll(new RegExp(`^\\s*(?:${keywords})\\s+(\\w+)\\s*\\{([^]*?)^\\s*\\}`, 'gm'));
  return new Map([...blocks].map(([, name, body]) => [name!, body!]));
}

function argumentOf(attribute: string, text: string): string | undefined {
  const quoted = new RegExp(`(?<!@)${attribute}\\(\\s*(?:name:\\s*)?("(?:[^"\\\\]|\\\\.)*")`).exec(text)?.[1];
  return quoted && (JSON.parse(quoted) as string);
}

/** Each table of the schema, also an ignored one, with its `@@schema`. */
export function tablesOf(client: Client): Map<string, string | undefined> {
  const models = Object.entries(client._runtimeDataModel.models);
  return new Map([
    ...models.map(([name, { dbName }]) => [dbName ?? name, undefined] as const),
    ...[...blocksOf(client, 'model|view')].map(
      ([name, body]) => [argumentOf('@@map', body) ?? name, argumentOf('@@schema', body)] as const,
    ),
  ]);
}

/** A table's name may recur in several schemas. */
export function schemaOfModel(client: Client, model: string): string | undefined {
  return argumentOf('@@schema', blocksOf(client, 'model|view').get(model) ?? '');
}

/** The values of an enum that are stored under another name. */
export function mappedValuesOf(client: Client, name: string): Map<unknown, string> {
  const lines = (blocksOf(client, 'enum').get(name) ?? '').split('\n');
  return new Map(
    lines.flatMap((line) => {
      const [value, stored] = [/^\s*(\w+)/.exec(line)?.[1], argumentOf('@map', line)];
      return value && stored !== undefined ? [[value, stored] as const] : [];
    }),
  );
}
