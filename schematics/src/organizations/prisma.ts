import type { App } from '../app.js';
import { printSchema, type Dialect } from '../layers/our-tables.js';
import { appendText } from '../source.js';
import { refuseTaken, unknownId } from './refusals.js';

/** By a field's type and its native type. Text of another length may still be referred to. */
const USER_IDS: [RegExp, string][] = [
  [/^Int( Int(eger)?)?$/, 'integer'],
  [/^BigInt( BigInt)?$/, 'bigint'],
  [/^Int UnsignedInt$/, 'unsigned-integer'],
  [/^BigInt UnsignedBigInt$/, 'unsigned-bigint'],
  [/^String Uuid$/, 'uuid'],
  [/^String( (Text|VarChar|Char))?$/, 'text'],
];

interface Schema {
  paths: string[];
  /** Of all files, without comments. */
  text: string;
  dialect: Dialect;
}

/** Beside the users' model, to which Prisma wants the relation's other side added. */
export function addModels(
  { tree }: App,
  { paths, text, dialect }: Schema,
  users: string,
  body: string,
): string {
  refuseTaken(
    [text],
    /^\s*model\s+((?:organization|membership)s?)\b/im,
    /@@map\("(organizations|memberships)"/,
  );
  refuseTaken([body], /^\s*(memberships)\s/m);
  const [, userKey, type, attributes = ''] =
    /^[ \t]*(\w+)[ \t]+(\w+)[ \t](.*(?<!@)@id\b.*)/m.exec(body) ?? [];
  const written = `${type} ${/@db\.(\w+)/.exec(attributes)?.[1] ?? ''}`.trim();
  const userId = USER_IDS.find(([pattern]) => pattern.test(written))?.[1];
  if (!userId) throw unknownId(users);

  // After the last field: before the end, the attributes of the model, and the empty lines and comments above those.
  const fields = new RegExp(
    String.raw`^[ \t]*model\s+${users}\s*\{[^]*?(?=(\r?\n)(?:[ \t]*(?://.*)?\r?\n)*[ \t]*(?:@@|\}))`,
    'm',
  );
  const path = paths.find((one) => fields.test(tree.readText(one)))!;
  tree.overwrite(path, tree.readText(path).replace(fields, '$&$1  memberships Membership[]'));
  const models = printSchema('prisma', dialect, { organizations: 'only', users, userKey, userId });
  appendText(tree, path, models.replace(/^\/\/ Add this line.*\n.*\n/m, ''));
  return path;
}
