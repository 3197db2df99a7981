import type { CallExpression } from 'typescript';
import type { App } from '../app.js';
import { code, constant, named, nameIn, type Code } from '../code.js';
import { writeSchemas } from '../organizations/mongoose.js';
import { callsOf, findAll, propertiesOf, propertyOf, ts } from '../source.js';
import { handlesOf, onlyOne, type Handle } from './handle.js';
import { cannotFind, fromFields, type Field, type Layer } from './layer.js';

/** As a model's name is written. */
const USER = /^(['"`]users?['"`]|Users?(Entity|Model)?\.name)$/i;
const MODEL_TYPE = code`${named('Model', 'mongoose')}<object>`;

export const mongoose: Layer = {
  packages: ['mongoose', '@nestjs/mongoose'],
  hasUsers: (app) => schemaOf(app) !== undefined,

  prepare(app) {
    const schema = schemaOf(app);
    if (!schema) throw cannotFind('a @Schema() class named User, or a `new Schema()` named UserSchema');
    const model = onlyOne(
      modelsOf(app),
      "the users' Mongoose model",
      "User in a MongooseModule.forFeature(), or a provided or exported `model('User', …)`",
    );
    return {
      provider: named('mongooseProvider', 'nestjs-gatehouse/mongoose'),
      options: [code`model: ${model.option}`],
      type: schema.type ?? code`object`,
      // Not create(): the app may have a hook on saving that hashes the password once more.
      ...fromFields(schema.name, schema.fields, code`${model.instance}.insertMany([row])`),
      addOrganizations(folder) {
        const [registered] = registrationsIn(app).filter((call) => tokensOf(call).length > 0);
        // Without Nest's module we cannot tell the connection. The feature needs no model, and makes its collections.
        if (!registered) return undefined;
        const [, connection] = registered.arguments;
        const id = schema.fields.find(({ name }) => name === '_id')?.text;
        return writeSchemas(app, folder, id, connection && constant(connection));
      },
    };
  },
};

function schemaOf({
  files,
}: App): { name: string; fields: (Field & { text: string })[]; type?: Code } | undefined {
  const field = ([name, text]: [string, string]) => ({
    name,
    text,
    isNeeded: /\brequired\s*:(?!\s*false)/.test(text) && !/\bdefault\s*:/.test(text),
  });
  for (const one of files.flatMap((file) => findAll(file, ts.isClassDeclaration))) {
    const name = one.name?.text ?? '';
    if (!USER.test(`${name}.name`) || callsOf(one, /^Schema$/).length === 0) continue;
    const fields = one.members
      .filter((member) => callsOf(member, /^Prop$/).length > 0)
      .map((member) => field([member.name!.getText(), member.getText()]));
    return { name, fields, type: nameIn(one.getSourceFile(), name) };
  }
  for (const { name, initializer } of files.flatMap((file) => findAll(file, ts.isVariableDeclaration))) {
    if (!/^users?Schema$/i.test(name.getText()) || !initializer || !ts.isNewExpression(initializer)) continue;
    return { name: name.getText(), fields: propertiesOf(initializer.arguments?.[0]).map(field) };
  }
  return undefined;
}

function registrationsIn({ files }: App): CallExpression[] {
  return files.flatMap((file) => callsOf(file, /^MongooseModule\.forFeature(Async)?$/));
}

function modelsOf(app: App): Handle[] {
  const registered = registrationsIn(app).flatMap(tokensOf);
  if (registered.length > 0)
    return registered.map((option) => ({ option, instance: code`app.get<${MODEL_TYPE}>(${option})` }));
  const made = app.files
    .flatMap((file) => callsOf(file, /(^|\.)model$/))
    .filter((call) => USER.test(call.arguments[0]?.getText() ?? ''));
  return handlesOf(made, () => MODEL_TYPE);
}

function tokensOf({ arguments: [models, connection] }: CallExpression): Code[] {
  const written = (models ? findAll(models, ts.isObjectLiteralExpression) : [])
    .map((one) => propertyOf(one, 'name'))
    .find((one) => USER.test(one?.getText() ?? ''));
  const [name, where] = [written && constant(written), connection && constant(connection)];
  if (!name || (connection && !where)) return [];
  return [code`${named('getModelToken', '@nestjs/mongoose')}(${where ? code`${name}, ${where}` : name})`];
}
