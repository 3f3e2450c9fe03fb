// `typeorm-tracing/register`: traces every DataSource that is initialised from now on.
import { hookLoaders } from './register/loaders';

hookLoaders();
