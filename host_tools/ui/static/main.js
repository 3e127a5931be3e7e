// Starts the page. Each module fills its own part of index.html and watches the store.

import "./theme.js";
import "./header.js";
import "./banners.js";
import "./notices.js";
import "./tabs.js";
import "./panels/readout.js";
import "./panels/jog.js";
import "./panels/job.js";
import "./panels/override.js";
import "./panels/teach.js";
import "./panels/steps.js";
import "./panels/setup.js";
import "./view/view.js";
import "./view/gestures.js";
import { addIcons } from "./icons.js";
import { connect } from "./link.js";

addIcons(document);
connect();
