/* What is worth telling a user about tensors that were accepted. */
#ifndef RBK_TENSOR_ADVICE_H
#define RBK_TENSOR_ADVICE_H

#include "tensor/item.h"

/* By a glob, or by the very name, which may have brackets in it. */
bool rbk_layout_excludes(const rbk_layout *layout, const char *name);

/* Names the integer tensors, which stay with the client. */
void rbk_advise_on_update(rbk_tensor_notes *notes, const rbk_tensors *tensors,
                          const rbk_layout *layout);

/* The same, and warns of a glob that matches nothing and of tensors that swamp the cosine. Fails
 * only if the values cannot be read. */
RBK_CHECKED bool rbk_advise_on_task(rbk_tensor_notes *notes, const rbk_tensors *tensors,
                                    const rbk_layout *layout, rbk_error *err);

#endif
