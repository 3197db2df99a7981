import { posix } from 'node:path';
import type { App } from '../app.js';
import { code, named, type Code } from '../code.js';
import { write } from '../templates.js';
import { refuseTaken, unknownId } from './refusals.js';

/** `id` is the text of the users' own `_id`, and `connection` the name of theirs, where they have one. */
export function writeSchemas(app: App, folder: string, id = 'ObjectId', connection?: Code): Code {
  refuseTaken(
    app.files.map(({ text }) => text),
    /\b(?:const|let) ((?:organization|membership)s?Schema)\b/i,
  );
  // What Mongoose is told counts before the property's type, which is `string` for a UUID too.
  const written = /\btype\s*:\s*([^,}]+)/.exec(id)?.[1] ?? id;
  const type = ['ObjectId', 'UUID', 'BigInt', 'Number', 'String'].find((one) =>
    new RegExp(`\\b${one}\\b`, 'i').test(written),
  );
  if (!type) throw unknownId('the users');
  const path = posix.join(folder, 'organization.schemas.ts');
  write(app, path, { type });
  const model = (name: string) =>
    code`      { name: '${name}', schema: ${named(`${name}Schema`, `/${path}`)} },`;
  const models = code`[\n${model('Organization')}\n${model('Membership')}\n    ]`;
  return code`${named('MongooseModule', '@nestjs/mongoose')}.forFeature(${connection ? code`${models}, ${connection}` : models})`;
}
