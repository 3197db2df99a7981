import { AbilityBuilder, createMongoAbility, subject } from '@casl/ability';
import {
  Controller,
  Delete,
  ForbiddenException,
  Inject,
  NotFoundException,
  Param,
  UseGuards,
} from '@nestjs/common';
import { CurrentUser, SessionAuthGuard } from 'nestjs-gatehouse';

type User = { id: number; role: string };

function abilityOf(user: User) {
  const { can, build } = new AbilityBuilder(createMongoAbility);
  if (user.role === 'admin') can('manage', 'all');
  can('delete', 'Article', { authorId: user.id });
  return build();
}

@Controller('articles')
@UseGuards(SessionAuthGuard)
export class ArticlesController {
  constructor(@Inject('articles') private readonly articles: Map<string, { authorId: number }>) {}

  @Delete(':id')
  remove(@CurrentUser() user: User, @Param('id') id: string) {
    const article = this.articles.get(id);
    if (!article) throw new NotFoundException();
    if (abilityOf(user).cannot('delete', subject('Article', article))) throw new ForbiddenException();
    this.articles.delete(id);
  }
}
