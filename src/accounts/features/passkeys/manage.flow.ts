import { Injectable } from '@nestjs/common';
import type { Reply } from '../../core/definition/action.js';
import { Clients } from '../../core/logins/clients.js';
import { Confirmation } from '../../core/logins/confirmation.js';
import { UNPROVED } from '../../core/definition/description.js';
import { routesOf, type UserContext } from '../../core/definition/route.js';
import { named, oneOf } from '../../core/definition/shape.js';
import { Mailer } from '../../core/mail/mailer.js';
import { Assets } from '../../core/pages/assets.js';
import { view } from '../../core/definition/page.js';
import { AddressProof } from '../../core/logins/address-proof.js';
import { AccountsException, FormException } from '../../core/definition/errors.js';
import { WaysIn } from '../../core/logins/ways-in.js';
import { Ceremonies } from './ceremonies.js';
import { readName } from './passkey-name.js';
import { Passkeys } from './passkeys.js';
import { passkeysPage } from './passkeys.pages.js';

/** Browsers refuse options that name more than 64. */
const MAX_PASSKEYS = 50;

@Injectable()
export class ManagePasskeysFlow {
  constructor(
    private readonly passkeys: Passkeys,
    private readonly ceremonies: Ceremonies,
    private readonly clients: Clients,
    private readonly confirmation: Confirmation,
    private readonly proof: AddressProof,
    private readonly mailer: Mailer,
    private readonly ways: WaysIn,
    private readonly assets: Assets,
  ) {}

  async show(context: UserContext): Promise<Reply> {
    const { user, wantsJson, request } = context;
    const passkeys = await this.passkeys.list(user);
    if (wantsJson) return { json: passkeys };
    // Asked now, since the page's script could not come back to a half-made passkey.
    await this.proof.demand(user);
    await this.confirmation.demand(user);
    const script = this.assets.script('passkeyScript');
    const isAdded = passkeys.some(({ id }) => id === request.query.added);
    const caution =
      passkeys.length > 0 ? await this.ways.cautionFor(user, context, 'ways.passkey') : undefined;
    return {
      view: view('passkeys', (page) => passkeysPage(page, script), { passkeys, caution }),
      notice: isAdded ? 'notice.passkeyAdded' : undefined,
    };
  }

  async options(context: UserContext): Promise<Reply> {
    return { json: await this.ceremonies.creationOptions(await this.#scopeToAdd(context), context.user) };
  }

  async addPasskey(context: UserContext): Promise<Reply> {
    const { user, input, t, url } = context;
    const scope = await this.#scopeToAdd(context);
    const name = readName(input.name, t);
    const { id } = await this.ceremonies.create(scope, user, name);
    await this.mailer.announce('passkeyAdded', user);
    const redirect = `${url('passkeys')}?added=${id}`;
    return { json: { status: 'passkey-registered', id, name, redirect }, redirect };
  }

  async renamePasskey({ user, input, t, url, wantsJson }: UserContext): Promise<Reply> {
    // On our page, an error of "name" would show under the form that adds a passkey.
    const name = readName(input.name, t, wantsJson ? 'name' : 'form');
    if (!(await this.passkeys.rename(user, input.id!, name)))
      throw new AccountsException('unknown_passkey', t('error.passkeyUnknown'));
    return { json: { id: input.id, name }, redirect: url('passkeys'), notice: 'notice.passkeyRenamed' };
  }

  async removePasskey(context: UserContext): Promise<Reply> {
    const { user, input, t, url } = context;
    if (!(await this.passkeys.remove(user, input.id!)))
      throw new AccountsException('unknown_passkey', t('error.passkeyUnknown'));
    return {
      json: { status: 'passkey-deleted' },
      redirect: url('passkeys'),
      ...(await this.ways.noticeAfter(user, context, 'notice.passkeyRemoved')),
    };
  }

  /** Throws for a user who may not add one. */
  async #scopeToAdd({ user, t }: UserContext): Promise<string> {
    await this.proof.demand(user);
    if ((await this.passkeys.list(user)).length >= MAX_PASSKEYS)
      throw new FormException({ credential: t('error.passkeyLimit', { max: MAX_PASSKEYS }) });
    return `add:${await this.clients.loginKey(user)}`;
  }
}

const PASSKEY = named('Passkey', {
  id: 'string',
  name: 'string',
  createdAt: 'date',
  lastUsedAt: 'date | null',
});

const confirmed = { access: 'confirmed', form: 'show', changesCredential: true } as const;

export const manageRoutes = routesOf(ManagePasskeysFlow, {
  show: {
    method: 'GET',
    path: 'passkeys',
    access: 'user',
    summary: 'List the passkeys',
    note: 'Its page is for confirmed users.',
    answers: { 200: [PASSKEY] },
  },
  options: {
    ...confirmed,
    method: 'GET',
    path: 'passkeyOptions',
    summary: 'Options to make a passkey',
    answers: { 200: { options: 'object' } },
    errors: [UNPROVED, 'validation_failed'],
  },
  addPasskey: {
    ...confirmed,
    method: 'POST',
    path: 'passkeys',
    throttled: 'credential',
    summary: 'Add a passkey',
    fields: { name: 'string', credential: 'object' },
    answers: {
      200: { status: oneOf('passkey-registered'), id: 'string', name: 'string', redirect: 'string' },
    },
    errors: ['invalid_passkey', UNPROVED],
  },
  renamePasskey: {
    ...confirmed,
    method: 'PUT',
    path: 'passkeys',
    param: 'id',
    summary: 'Rename a passkey',
    fields: { name: 'string' },
    answers: { 200: { id: 'string', name: 'string' } },
    errors: ['unknown_passkey'],
  },
  removePasskey: {
    ...confirmed,
    method: 'DELETE',
    path: 'passkeys',
    param: 'id',
    summary: 'Remove a passkey',
    answers: { 200: { status: oneOf('passkey-deleted') } },
    errors: ['unknown_passkey', 'last_way_in'],
  },
});
