import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { AuthModule } from 'nestjs-gatehouse';
import { AccountsModule } from 'nestjs-gatehouse/accounts';
import { AdminController } from './admin.controller.js';
import { ApiController } from './api.controller.js';
import { authConfig } from './auth.config.js';
import { CreateMember } from './create-member.js';
import { mailbox, MailboxController } from './mailbox.controller.js';
import { Member } from './member.entity.js';
import { MembersController } from './members.controller.js';
import { Seed } from './seed.js';
import { appUrl, database, isDevelopment, secret } from './settings.js';

@Module({
  imports: [
    TypeOrmModule.forRoot({ ...database, entities: [Member], synchronize: true }),
    AuthModule.forRoot({ ...authConfig, secret }),
    // The members' pages. The admins have a login of their own, in admin.controller.ts.
    AccountsModule.forRoot({
      appUrl,
      appName: 'Gatehouse',
      mail: { transport: mailbox, from: 'gatehouse@example.test' },
      registration: CreateMember,
      passwordReset: true,
      emailVerification: true,
      twoFactor: true,
      texts: {
        en: {
          'field.name': 'Name',
          'notice.checkInbox': 'Almost done. This example shows its mails at /dev/mails.',
        },
        ja: { 'field.name': 'お名前' },
      },
    }),
  ],
  controllers: [
    MembersController,
    AdminController,
    ApiController,
    ...(isDevelopment ? [MailboxController] : []),
  ],
  providers: [Seed],
})
export class AppModule {}
