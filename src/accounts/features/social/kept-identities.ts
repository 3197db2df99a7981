import { Injectable } from '@nestjs/common';
import { AuthEvents } from '../../../index.js';
import { Urls } from '../../core/urls/urls.js';
import { Mailer } from '../../core/mail/mailer.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { Identities } from './identities.js';

/** A reset ends every login but leaves identities, and one of them may be an intruder's. So the owner is told of them. */
@Injectable()
export class KeptIdentities {
  constructor(events: AuthEvents, users: AccountUsers, identities: Identities, mailer: Mailer, urls: Urls) {
    events.on('passwordReset', ({ user, guard }) => {
      if (!user || guard !== users.guard.name) return;
      mailer.notify('identitiesKept', user, async () => {
        // Not their addresses, which an intruder would choose.
        const providers = (await identities.list(user)).map(({ label }) => label).join(', ');
        return providers !== '' && { values: { providers }, url: urls.appUrl && urls.absolute('identities') };
      });
    });
  }
}
