import { Injectable } from '@nestjs/common';
import { AuthEvents } from '../../../index.js';
import { Urls } from '../../core/urls/urls.js';
import { Mailer } from '../../core/mail/mailer.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { StoredPasskeys } from './stored-passkeys.js';

/** A reset ends every login but leaves passkeys, and one of them may be an intruder's. So the owner is told of them. */
@Injectable()
export class KeptPasskeys {
  constructor(events: AuthEvents, users: AccountUsers, stored: StoredPasskeys, mailer: Mailer, urls: Urls) {
    events.on('passwordReset', ({ user, guard }) => {
      if (!user || guard !== users.guard.name) return;
      mailer.notify('passkeysKept', user, async () => {
        const { length: count } = await stored.usableOf(user);
        return count > 0 && { values: { count }, url: urls.absolute('passkeys') };
      });
    });
  }
}
