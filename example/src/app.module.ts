import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { AuthModule } from 'nestjs-gatehouse';
import { AdminController } from './admin.controller.js';
import { ApiController } from './api.controller.js';
import { authConfig } from './auth.config.js';
import { LoginController } from './login.controller.js';
import { Member } from './member.entity.js';
import { MembersController } from './members.controller.js';
import { Seed } from './seed.js';
import { database, secret } from './settings.js';

@Module({
  imports: [
    TypeOrmModule.forRoot({ ...database, entities: [Member], synchronize: true }),
    AuthModule.forRoot({ ...authConfig, secret }),
  ],
  controllers: [LoginController, MembersController, AdminController, ApiController],
  providers: [Seed],
})
export class AppModule {}
